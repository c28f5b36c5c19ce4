//! Files in, values or messages out.

use super::table::DataError;
use super::*;
use crate::weights::AxisNodes;

/// For a grid of 2 × 3 nodes.
fn read(name: &str, contents: impl AsRef<[u8]>, column: Option<&str>) -> Result<Table, DataError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, contents).unwrap();
    let axes = [2, 3].map(|nodes| AxisNodes { start: 0.0, spacing: 0.5, nodes });
    read_table(&TableRequest { path: &path, column, arguments: &["x", "y", "t"], axes: &axes })
}

#[track_caller]
fn assert_refused(result: Result<Table, DataError>, says: &str) {
    let DataError { message, hint } = result.expect_err(says);
    let text = format!("{message}\n{}", hint.unwrap_or_default());
    assert!(text.contains(says) && text.contains("data."), "{text} should say {says}");
}

#[test]
fn files_as_people_save_them_give_the_same_table() {
    let clean = read("data.csv", "x,u\n0,1000.5\n0.5,-2.25\n2,0.001\n", None).unwrap();
    assert_eq!((clean.samples.at(&[0.25], 0), &clean.arguments), (499.125, &vec![0]));
    for text in [
        "\u{FEFF}Run 3, \"wall\"\r\n\r\nx;u\r\n0;1000,5\r\n0,5;-2,25\r\n2;0,001\r\n;\r\n",
        "sep=;\nX ;U \n2;1E-03\n   \n0;1.000,5\n0,5;−2,25",
        "u\tx\t\r1\u{a0}000,5\t0\t\r-2,25\t0,5\t\r0,001\t2\t\r",
        "Exported,today\nt,5\nx,position\n\nPlace,Result\nx (m),u [K]\nm,K\n0,\"1,000.5\"\n.5,-2.25\n2.0,1d-3\n",
        "```csv\n\"x\", \"u\", note\n0, 1000.5, first\n0.5, -2.25\n# a remark\n2, 0.001,\"two\nlines\"\n```\n",
        "Profile of u along x\n# x   u\n  0   1000.5\n0.5  -2.25\n  2   0.001\n",
        ",x,T,u\n0,0,300,1000.5\n1,0.5,310,-2.25\n2,2,320,0.001\n",
    ] {
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16] {
            let table = read("data.CSV", bytes, Some("u")).unwrap_or_else(|error| panic!("{text}: {error:?}"));
            assert_eq!(
                (table.samples.fingerprint(), table.arguments),
                (clean.samples.fingerprint(), vec![0]),
                "{text}"
            );
        }
    }
}

#[test]
fn several_arguments_come_in_any_order() {
    for header in ["t,u,x", "T,u,x"] {
        let text = format!("{header}\n1,40,0.30000000000000004\n0,10,0\n1,30,0\n0,20,0.3\n");
        let table = read("data.csv", text, None).unwrap();
        assert_eq!(table.arguments, [0, 2]);
        assert_eq!([[0.3, 0.0], [0.15, 0.5]].map(|point| table.samples.at(&point, 0)), [20.0, 25.0]);
    }
}

#[test]
fn a_temperature_is_not_taken_for_the_time() {
    for (header, column, argument) in
        [("x,T", None, 0), ("x,B\nm,T", None, 0), ("X,T", Some("T"), 0), ("t,T", None, 2), ("t,T", Some("T"), 2)]
    {
        let table = read("data.csv", format!("{header}\n0,300\n1,310\n"), column).unwrap();
        assert_eq!((table.samples.at(&[0.5], 0), table.arguments), (305.0, vec![argument]));
    }
}

#[test]
fn three_decimals_follow_the_rest_of_the_file() {
    for (text, value) in
        [("x,u\n0,1.250", 1.25), ("x;u\n0;1,250", 1.25), ("x;u\n0;1.250\n0.5;1", 1.25), ("x;u\n0;1.250\n1;2,5", 1250.0)]
    {
        assert_eq!(read("data.csv", text, None).unwrap().samples.at(&[0.0], 0), value, "{text}");
    }
}

#[test]
fn doubtful_files_are_refused_with_their_line() {
    for (text, says) in [
        ("", "empty"),
        ("x,u\n", "line 1: there are no rows"),
        ("0,1\n1,2\n", "line 1: no column is named after"),
        ("Run 3\ntime,u\n0,1\n", "line 2: no column is named after"),
        ("x,uu\n0,1\n", "no column `u`"),
        ("x,u,u\n0,1,2\n", "columns 2 and 3"),
        ("x,u\n\n\n0,NaN\n1,2\n", "line 4: `NaN`"),
        ("x,u\nn/a,n/a\n1,2\n", "line 2: `n/a`"),
        ("x,u\nabout 0,\n1,2\n", "line 2: `about 0`"),
        ("x,u\n0,1\n#N/A,2\n", "line 3: `#N/A`"),
        ("x,u\n0,1\n1,\n", "line 3: the cell in column `u` is empty"),
        ("x,u\n0,1\n1,2,5\n", "line 3: the row has 3 cells"),
        ("x,u,note\n0,1,\"open\n1,2,\n", "line 2: a quoted cell"),
        ("x,u\n0,1\n1,2\n0,3\n", "line 4: x = 0 was already given in line 2"),
        ("x,y,u\n0,0,1\n1,0,2\n1,1,3\n", "no row for x = 0, y = 1"),
        ("x;u\n0;1,5\n1;2.5\n", "line 3 has a decimal point"),
        ("x;u\n0;1.250\n0,5;2\n", "line 2: a number is ambiguous"),
        ("x\tu\n0\t1,250\n", "1.25 or 1250"),
        ("PK\x03\x04", "workbook"),
    ] {
        assert_refused(read("data.csv", text, Some("u")), says);
    }
    assert_refused(read("data.csv", "x,u,v\n0,1,2\n", None), "`u`, `v`");
}

fn npy(descriptor: &str, fortran: &str, shape: &str, data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let header = format!("{{'descr': '{descriptor}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    b"\x93NUMPY\x01\x00".iter().copied().chain([header.len() as u8, 0]).chain(header.bytes()).chain(data).collect()
}

#[test]
fn arrays_of_any_layout_give_the_same_table() {
    let (by_rows, by_columns) = ([1_i16, 2, 3, 4, 5, -6], [1_i16, 4, 2, 5, 3, -6]);
    for bytes in [
        npy("<f8", "False", "(2, 3)", by_rows.into_iter().flat_map(|value| f64::from(value).to_le_bytes())),
        npy(">f4", "True", "(2, 3)", by_columns.into_iter().flat_map(|value| f32::from(value).to_be_bytes())),
        npy(">i2", "False", "(2L, 3L)", by_rows.into_iter().flat_map(i16::to_be_bytes)),
        npy("<i8", "True", "(2, 3)", by_columns.into_iter().flat_map(|value| i64::from(value).to_le_bytes())),
    ] {
        let table = read("data.npy", bytes, None).unwrap();
        assert_eq!(table.arguments, [0, 1]);
        assert_eq!([[0.0, 0.5], [0.5, 0.0], [0.5, 1.0]].map(|point| table.samples.at(&point, 0)), [2.0, 4.0, -6.0]);
    }
}

#[test]
fn unfit_arrays_are_refused() {
    let with_nan = [0.0, 0.0, f32::NAN, 0.0, 0.0, 0.0].into_iter().flat_map(f32::to_le_bytes);
    for (bytes, says) in [
        (npy("|u1", "False", "(3, 2)", [0; 6]), "`array.T`"),
        (npy("|u1", "False", "(2, 3)", [0; 5]), "cut short"),
        (npy("<c16", "False", "(2, 3)", [0; 96]), "`<c16`"),
        (npy("<f4", "False", "(2, 3)", with_nan), "(0, 2) is NaN"),
        (b"x,u\n0,1\n".to_vec(), "not a valid"),
    ] {
        assert_refused(read("data.npy", bytes, None), says);
    }
}
