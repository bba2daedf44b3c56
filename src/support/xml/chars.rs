//! The characters that XML 1.0 allows (section 2.2).

/// Whether XML 1.0 can hold `c` at all.
pub fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// The character that is written for `c`. XML cannot hold most control characters, so they become
/// their pictures (from U+2400 on), which still say which one was there.
pub fn replacement_char(c: char) -> char {
    match c {
        _ if is_char(c) => c,
        '\0'..' ' => char::from_u32(0x2400 + u32::from(c)).unwrap_or(char::REPLACEMENT_CHARACTER),
        _ => char::REPLACEMENT_CHARACTER,
    }
}
