//! KL1's notation for terms at run time: how its streams print and read them. Text is bytes here.

pub(crate) mod operators;
pub(crate) mod parser;
pub(crate) mod printer;
pub(crate) mod scanner;
pub(crate) mod shape;
pub(crate) mod wrapped;

/// Two neighbouring bytes of one class belong to one token.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Alphanumeric,
    Symbol,
    Quote,
}

fn class(byte: u8) -> Option<Class> {
    match byte {
        b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | 128.. => Some(Class::Alphanumeric),
        b'\'' => Some(Class::Quote),
        _ => b"#$&*+-./:<=>?@\\^`~".contains(&byte).then_some(Class::Symbol),
    }
}

fn starts_name(byte: u8) -> bool {
    byte.is_ascii_lowercase() || !byte.is_ascii()
}
