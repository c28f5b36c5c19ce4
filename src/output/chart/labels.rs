//! Numbers as a reader likes them.

/// Magnitudes that are written without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-3..1e6;

/// To six significant digits.
pub fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if is_plain(value.abs()) { plain(value + 0.0, None) } else { scientific(value) }
}

pub fn is_plain(magnitude: f64) -> bool {
    magnitude == 0.0 || PLAIN.contains(&magnitude) || !magnitude.is_finite()
}

pub fn plain(value: f64, decimals: Option<usize>) -> String {
    decimals.map_or_else(|| value.to_string(), |decimals| format!("{value:.decimals$}")).replace('-', "−")
}

/// Such as 2.5×10⁻⁷.
pub fn scientific(value: f64) -> String {
    const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let text = format!("{value:e}");
    let Some((digits, exponent)) = text.split_once('e').filter(|_| value != 0.0) else {
        return plain(value.abs(), None);
    };
    let raise = |letter: char| letter.to_digit(10).map_or('⁻', |digit| SUPERSCRIPTS[digit as usize]);
    let exponent: String = exponent.chars().map(raise).collect();
    match digits {
        "1" => format!("10{exponent}"),
        "-1" => format!("−10{exponent}"),
        _ => format!("{}×10{exponent}", digits.replace('-', "−")),
    }
}
