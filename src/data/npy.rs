//! Tables from NumPy's `.npy` files, which give one value for each node.

use super::table::{Fault, quoted};
use super::{Table, TableRequest};

pub const MAGIC: &[u8] = b"\x93NUMPY";

pub fn read(bytes: &[u8], request: &TableRequest) -> Result<Table, Fault> {
    if request.column.is_some() {
        return Err(Fault::new("an array has no named columns").hint("leave out `column = …`"));
    }
    let array = Array::parse(bytes)
        .ok_or_else(|| Fault::new("it is not a valid `.npy` file").hint("write it with `numpy.save`"))?;
    let element = Element::parse(array.descriptor).ok_or_else(|| {
        Fault::new(format!(
            "its elements, of type {}, are not floats of 32 or 64 bits or integers",
            quoted(array.descriptor)
        ))
        .hint("save `array.astype(float)`")
    })?;
    let shape: Vec<usize> = request.axes.iter().map(|axis| axis.nodes).collect();
    if array.shape != shape {
        let message = format!("the array has shape {}, but the grid has {} nodes", tuple(&array.shape), tuple(&shape));
        return Err(Fault::new(message).hint(if array.shape.iter().rev().eq(&shape) {
            "its axes go in the order of the `grid` lines: save `array.T`"
        } else {
            "an axis has one more node than cells unless it is periodic; a CSV file is interpolated onto any grid"
        }));
    }
    if shape.iter().try_fold(element.size, |bytes, &nodes| bytes.checked_mul(nodes)) != Some(array.data.len()) {
        return Err(Fault::new("its length does not match its shape: it is cut short, or holds more than one array"));
    }

    let value = |place: usize| {
        let mut rest = place;
        let index = shape.iter().map(move |&nodes| {
            let index = rest % nodes;
            rest /= nodes;
            index
        });
        let in_c_order = index.clone().zip(&shape).fold(0, |place, (index, nodes)| place * nodes + index);
        let value = element.value(&array.data[element.size * if array.is_fortran { place } else { in_c_order }..]);
        if value.is_finite() {
            return Ok(value);
        }
        Err(Fault::new(format!("the element at {} is {value}", tuple(&index.collect::<Vec<_>>())))
            .hint("every node needs a finite value"))
    };
    let values = (0..array.data.len() / element.size).map(value).collect::<Result<_, _>>()?;
    let knots = request.axes.iter().map(|axis| (0..axis.nodes).map(|node| axis.coordinate(node as isize)).collect());
    Ok(request.table((0..shape.len()).collect(), knots.collect(), values))
}

struct Array<'a> {
    descriptor: &'a str,
    is_fortran: bool,
    shape: Vec<usize>,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    /// After the magic come two bytes of version, the length of the header, and the header: a Python dictionary.
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (length, rest) = match bytes.strip_prefix(MAGIC)? {
            [1, _, a, b, rest @ ..] => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
            [2 | 3, _, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
            _ => return None,
        };
        let (header, data) = rest.split_at_checked(length as usize)?;
        let header = std::str::from_utf8(header).ok()?;
        let entry = |key: &str| Some(header.split_once(key)?.1.split_once(':')?.1.trim_start());
        let extents = entry("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
        // Python 2 marks long integers with L.
        let shape = extents.filter(|extent| !extent.is_empty()).map(|extent| extent.trim_end_matches('L').parse().ok());
        Some(Self {
            descriptor: entry("descr")?.split(',').next()?.trim_matches(['\'', '"', ' ', '}', '\n']),
            is_fortran: entry("fortran_order")?.starts_with("True"),
            shape: shape.collect::<Option<_>>()?,
            data,
        })
    }
}

struct Element {
    kind: Kind,
    size: usize,
    is_big_endian: bool,
}

enum Kind {
    Float,
    Signed,
    Unsigned,
}

impl Element {
    fn parse(descriptor: &str) -> Option<Self> {
        let &[order @ (b'<' | b'>' | b'|'), letter, size @ (b'1' | b'2' | b'4' | b'8')] = descriptor.as_bytes() else {
            return None;
        };
        let kind = match letter {
            b'f' if size >= b'4' => Kind::Float,
            b'i' => Kind::Signed,
            b'u' | b'b' => Kind::Unsigned,
            _ => return None,
        };
        Some(Self { kind, size: usize::from(size - b'0'), is_big_endian: order == b'>' })
    }

    /// The element at the start of `bytes`.
    fn value(&self, bytes: &[u8]) -> f64 {
        let (bytes, append) = (bytes[..self.size].iter(), |bits: u64, &byte: &u8| bits << 8 | u64::from(byte));
        let bits = if self.is_big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
        let spare = 64 - 8 * self.size;
        match self.kind {
            Kind::Float if self.size == 8 => f64::from_bits(bits),
            Kind::Float => f32::from_bits(bits as u32).into(),
            Kind::Signed => ((bits << spare) as i64 >> spare) as f64,
            Kind::Unsigned => bits as f64,
        }
    }
}

fn tuple(numbers: &[usize]) -> String {
    format!("({})", numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(", "))
}
