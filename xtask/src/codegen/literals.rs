//! Writes integers as Rust literals that are easy to read.

/// With a separator before each group of three digits.
pub fn integer(value: i64) -> String {
    let digits = value.unsigned_abs().to_string();
    let mut text = String::from(if value < 0 { "-" } else { "" });
    for (index, digit) in digits.chars().enumerate() {
        let remaining = digits.len() - index;
        if index > 0 && remaining.is_multiple_of(3) {
            text.push('_');
        }
        text.push(digit);
    }
    text
}

pub fn array(values: impl IntoIterator<Item = i64>) -> String {
    let literals: Vec<String> = values.into_iter().map(integer).collect();
    format!("[{}]", literals.join(", "))
}
