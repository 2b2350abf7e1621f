//! The bytes of a source file to text with `\n` at the end of each line.
//!
//! Comments are decoded apart from code, so that their encoding can never change a program.

pub mod prolog;

use std::ops::Range;

use chardetng::EncodingDetector;
use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, WINDOWS_1252};

const ESCAPE: u8 = 0x1B;
const SHIFT_OUT: u8 = 0x0E;
const SHIFT_IN: u8 = 0x0F;
/// Ctrl-Z, with which DOS ended a file and CP/M padded it.
const END_OF_FILE: u8 = 0x1A;

pub struct Decoded {
    pub text: String,
    /// The first character outside comments whose encoding was guessed, and the guess.
    pub guess: Option<(Range<usize>, &'static str)>,
}

/// Why a file cannot be read as text.
pub struct Undecodable {
    pub message: String,
    /// The text before the fault, if the fault has a place.
    pub before: Option<String>,
}

pub fn decode(bytes: &[u8]) -> Result<Decoded, Undecodable> {
    let refuse = |message: &str| Err(Undecodable { message: message.to_owned(), before: None });
    match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => narrow(&tidy(rest), true),
        [1..=0xFF, 0, 0, 0, ..] | [0, 0, 0, 1..=0xFF, ..] => {
            refuse("looks like UTF-32 without a byte-order mark")
        }
        [1..=0xFF, 0, ..] | [0, 1..=0xFF, ..] => {
            refuse("looks like UTF-16 without a byte-order mark")
        }
        _ if bytes.contains(&0) && str::from_utf8(bytes).is_err() => refuse("is not a text file"),
        _ => narrow(&tidy(bytes), false),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Decoded, Undecodable> {
    let (units, odd) = bytes.as_chunks();
    wide(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), odd, "UTF-16")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<Decoded, Undecodable> {
    let (units, odd) = bytes.as_chunks();
    wide(units.iter().copied().map(unit).map(char::from_u32), odd, "UTF-32")
}

/// `odd` is what remains after the last whole unit.
fn wide(
    characters: impl Iterator<Item = Option<char>>,
    odd: &[u8],
    name: &str,
) -> Result<Decoded, Undecodable> {
    let mut valid = odd.iter().all(|&byte| byte == END_OF_FILE);
    let text: String =
        characters.inspect(|character| valid &= character.is_some()).map_while(|it| it).collect();
    let text = String::from_utf8_lossy(&tidy(text.as_bytes())).into_owned();
    if valid {
        return Ok(Decoded { text, guess: None });
    }
    Err(Undecodable { message: format!("this is not valid {name}"), before: Some(text) })
}

/// Ends every line with `\n` and drops Ctrl-Z from the end. No multi-byte character of a narrow
/// encoding holds any of these bytes.
fn tidy(mut bytes: &[u8]) -> Vec<u8> {
    while let [rest @ .., END_OF_FILE] = bytes.trim_ascii_end() {
        bytes = rest;
    }
    let mut tidied = Vec::with_capacity(bytes.len());
    for (at, &byte) in bytes.iter().enumerate() {
        match byte {
            b'\r' if bytes.get(at + 1) == Some(&b'\n') => {}
            b'\r' => tidied.push(b'\n'),
            _ => tidied.push(byte),
        }
    }
    tidied
}

/// Decodes an encoding that extends ASCII. `marked` says that a byte-order mark promises UTF-8.
fn narrow(bytes: &[u8], marked: bool) -> Result<Decoded, Undecodable> {
    let shifted = shifted_runs(bytes);
    if let (Ok(text), []) = (str::from_utf8(bytes), shifted.as_slice()) {
        return Ok(Decoded { text: text.to_owned(), guess: None });
    }
    let pieces = pieces(bytes, &shifted);
    let is_legacy = |piece: &Piece| str::from_utf8(piece.bytes).is_err();
    let legacy_code = !marked && pieces.iter().any(|piece| !piece.in_comment && is_legacy(piece));
    // A detector is often wrong about a few words, which is bearable only in a comment.
    let mut detector = EncodingDetector::new();
    for piece in pieces.iter().filter(|piece| is_legacy(piece)) {
        detector.feed(piece.bytes, false);
    }
    let of_comments = if legacy_code { WINDOWS_1252 } else { detector.guess(None, false) };

    let mut decoded = Decoded { text: String::with_capacity(bytes.len()), guess: None };
    for piece in &pieces {
        match (piece.shifted, piece.in_comment) {
            (true, true) => decoded.text.extend(
                // A set that is not Japanese leaves its bytes as ASCII, which could end the comment.
                text_of(piece.bytes, ISO_2022_JP)
                    .chars()
                    .map(|it| if it.is_ascii() { char::REPLACEMENT_CHARACTER } else { it }),
            ),
            (true, false) => decoded.push_guess(piece.bytes, ISO_2022_JP, "ISO-2022-JP"),
            (false, true) if is_legacy(piece) => decoded.text += &text_of(piece.bytes, of_comments),
            (false, false) if legacy_code => {
                decoded.push_guess(piece.bytes, WINDOWS_1252, "Latin-1 (Windows-1252)");
            }
            (false, false) if is_legacy(piece) => {
                let valid = &piece.bytes[..Encoding::utf8_valid_up_to(piece.bytes)];
                let before = Some(decoded.text + &text_of(valid, UTF_8));
                let message = format!("byte {:#04X} is not valid UTF-8", piece.bytes[valid.len()]);
                return Err(Undecodable { message, before });
            }
            (false, _) => decoded.text += &text_of(piece.bytes, UTF_8),
        }
    }
    Ok(decoded)
}

impl Decoded {
    fn push_guess(&mut self, bytes: &[u8], encoding: &'static Encoding, name: &'static str) {
        let text = text_of(bytes, encoding);
        if self.guess.is_none()
            && let Some((at, first)) = text.char_indices().find(|(_, it)| !it.is_ascii())
        {
            let start = self.text.len() + at;
            self.guess = Some((start..start + first.len_utf8(), name));
        }
        self.text += &text;
    }
}

fn text_of(bytes: &[u8], encoding: &'static Encoding) -> String {
    encoding.decode_without_bom_handling(bytes).0.into_owned()
}

/// A stretch of the file that has one encoding.
struct Piece<'a> {
    bytes: &'a [u8],
    in_comment: bool,
    shifted: bool,
}

/// Cuts the file at the edges of its comments and of its shifted runs.
fn pieces<'a>(bytes: &'a [u8], shifted: &[Range<usize>]) -> Vec<Piece<'a>> {
    let mut masked = bytes.to_vec();
    shifted.iter().for_each(|run| masked[run.clone()].fill(b'x'));
    let masked: String =
        masked.into_iter().map(|byte| if byte.is_ascii() { byte as char } else { 'x' }).collect();
    let comments: Vec<_> =
        lfcc_syntax::comments(&masked).into_iter().map(|span| span.start..span.end).collect();
    let edges = comments.iter().chain(shifted).flat_map(|range| [range.start, range.end]);
    let mut edges: Vec<usize> = edges.chain([0, bytes.len()]).collect();
    edges.sort_unstable();
    edges.dedup();
    let covers = |ranges: &[Range<usize>], at: usize| {
        ranges.get(ranges.partition_point(|range| range.end <= at)).is_some_and(|it| it.start <= at)
    };
    let piece = |pair: &[usize]| Piece {
        bytes: &bytes[pair[0]..pair[1]],
        in_comment: covers(&comments, pair[0]),
        shifted: covers(shifted, pair[0]),
    };
    edges.windows(2).map(piece).collect()
}

/// Where ISO 2022 spells other characters with the bytes of ASCII, from each shift to the shift back
/// on the same line.
fn shifted_runs(bytes: &[u8]) -> Vec<Range<usize>> {
    let (mut runs, mut start) = (Vec::new(), None);
    // Korean and Chinese name their set once, and then shift with single bytes.
    let mut designated = false;
    for at in 0..bytes.len() {
        match bytes[at..] {
            [ESCAPE, b'$', b')', ..] => {
                designated = true;
                let set = bytes.get(at + 3).is_some_and(u8::is_ascii_uppercase);
                runs.extend((set && start.is_none()).then_some(at..at + 4));
            }
            [ESCAPE, b'$', ..] | [ESCAPE, b'(', b'I', ..] => start = start.or(Some(at)),
            [SHIFT_OUT, ..] if designated => start = start.or(Some(at)),
            [ESCAPE, b'(', b'B' | b'J', ..] => runs.extend(start.take().map(|from| from..at + 3)),
            [SHIFT_IN, ..] => runs.extend(start.take().map(|from| from..at + 1)),
            [b'\n', ..] => start = None,
            _ => {}
        }
    }
    runs
}
