//! The classes of characters, and how to write atoms, strings and floats so that they read back.

use std::borrow::Cow;
use std::fmt::Write;

/// Whether it can be part of an atom such as `=..`.
pub fn is_symbol(character: char) -> bool {
    matches!(
        character,
        '#' | '$' | '&' | '*' | '+' | '-' | '.' | '/' | ':' | '<'..='@' | '\\' | '^' | '~'
    )
}

/// Whether it can continue a name or a variable.
pub fn is_alphanumeric(character: char) -> bool {
    // Accents, tone marks and viramas belong to words although Unicode does not call them letters.
    character.is_alphanumeric()
        || matches!(character, '_' | '\u{300}'..='\u{36F}' | '\u{900}'..='\u{EFF}' | '\u{3099}' | '\u{309A}')
}

pub fn starts_variable(character: char) -> bool {
    character == '_' || character.is_uppercase()
}

/// Whether it begins an atom such as `name`. Letters without case do.
pub fn starts_name(character: char) -> bool {
    character.is_alphabetic() && !character.is_uppercase()
}

/// Whether two tokens would run together if one ended in `last` and the next began with `first`.
pub fn would_merge(last: char, first: char) -> bool {
    is_alphanumeric(last) && is_alphanumeric(first)
        || is_symbol(last) && is_symbol(first)
        || first == '\'' && (last == '\'' || last.is_ascii_digit())
        || first == '"' && last == '"'
}

pub fn needs_quotes(atom: &str) -> bool {
    match atom {
        "[]" | "{}" | "!" | ";" => false,
        "" | "." => true,
        _ if atom.starts_with(starts_name) => !atom.chars().all(is_alphanumeric),
        _ => atom.starts_with("/*") || atom.starts_with("./*") || !atom.chars().all(is_symbol),
    }
}

/// The atom as `writeq/1` prints it.
pub fn quote_atom(atom: &str) -> Cow<'_, str> {
    if needs_quotes(atom) { Cow::Owned(quote(atom, '\'')) } else { Cow::Borrowed(atom) }
}

/// The string as `writeq/1` prints it.
pub fn quote_string(text: &str) -> String {
    quote(text, '"')
}

/// The letter after the backslash, and the character that it stands for.
pub(crate) const ESCAPES: [(char, char); 8] = [
    ('a', '\x07'),
    ('b', '\x08'),
    ('t', '\t'),
    ('n', '\n'),
    ('v', '\x0B'),
    ('f', '\x0C'),
    ('r', '\r'),
    ('\\', '\\'),
];

fn quote(text: &str, quote: char) -> String {
    let mut quoted = String::with_capacity(text.len() + 2);
    quoted.push(quote);
    for character in text.chars() {
        match ESCAPES.iter().find(|&&(_, meaning)| meaning == character) {
            Some(&(letter, _)) => quoted.extend(['\\', letter]),
            None if character == quote => quoted.extend(['\\', quote]),
            None if character.is_control() => _ = write!(quoted, "\\x{:x}\\", character as u32),
            None => quoted.push(character),
        }
    }
    quoted.push(quote);
    quoted
}

/// The fewest digits that read back as the same finite float, always with a decimal point:
/// `3.0`, `0.1`, `1.0e22`.
pub fn format_float(value: f64) -> String {
    let mut text = format!("{value:?}");
    if let Some(exponent) = text.find('e')
        && !text.contains('.')
    {
        text.insert_str(exponent, ".0");
    }
    text
}
