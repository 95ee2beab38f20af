//! CSV that a spreadsheet shows as it was meant.

/// Keeps a spreadsheet from running a file's or a class's name as a formula.
pub fn inert(text: &str) -> String {
    let formula = text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    format!("{}{text}", if formula { "'" } else { "" })
}

/// Excel takes a CSV file for UTF-8 only if it begins with a byte-order mark. Plain ASCII needs none.
pub fn marked(csv: Vec<u8>) -> Vec<u8> {
    if csv.is_ascii() { csv } else { ["\u{feff}".as_bytes(), &csv].concat() }
}
