//! The classes of characters, and how to write atoms, strings and floats so that they read back.

use std::borrow::Cow;

use crate::characters::{Character, Characters};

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
    escape_strays(&quote_bytes(text.as_bytes(), quote))
}

/// Any text in quotes. Stray bytes stay as they are.
pub fn quote_bytes(text: &[u8], quote: char) -> Vec<u8> {
    let mut quoted = Vec::with_capacity(text.len() + 2);
    quoted.push(quote as u8);
    for character in Characters(text) {
        match ESCAPES.iter().find(|&&(_, meaning)| character == Character::Unicode(meaning)) {
            Some(&(letter, _)) => quoted.extend([b'\\', letter as u8]),
            None if character == Character::Unicode(quote) => quoted.extend([b'\\', quote as u8]),
            None if character.is(char::is_control) => quoted.extend(escape(character).bytes()),
            None => character.append_to(&mut quoted),
        }
    }
    quoted.push(quote as u8);
    quoted
}

/// Makes UTF-8 of a text whose stray bytes are all in quotes, and keeps what it reads as.
pub fn escape_strays(text: &[u8]) -> String {
    let mut escaped = String::with_capacity(text.len());
    for chunk in text.utf8_chunks() {
        escaped += chunk.valid();
        escaped.extend(chunk.invalid().iter().map(|&byte| escape(Character::Stray(byte))));
    }
    escaped
}

fn escape(character: Character) -> String {
    format!("\\x{:x}\\", character.code())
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
