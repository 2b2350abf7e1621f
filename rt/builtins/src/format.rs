//! The directives of `format/2`. Each is `~`, an optional count (digits, `*` for the next argument,
//! or a backquote and a character), and a letter.

use std::borrow::Cow;

use lfcc_abi::Atom;
use lfcc_rt_core::path::Path;
use lfcc_rt_core::{Stop, Term, View, Worker};
use lfcc_rt_sys::text::format_float;
use lfcc_syntax::characters::{self, Character, Characters};
use num_bigint::BigInt;

use crate::arithmetic::Number;
use crate::codes::{self, USUAL_LENGTH};
use crate::writer::{Digits, Style, Writer, plain_constant};

const SPACE: Character = Character::Unicode(' ');

/// The text for a ground control string and ground values. `column` tells how many characters the line has
/// before it.
pub fn format(
    worker: &Worker,
    control: Term,
    values: Term,
    column: &dyn Fn() -> usize,
) -> Result<Vec<u8>, Stop> {
    let control = match control.view() {
        View::Atom(name) if name != Atom::NIL => worker.machine.atoms.bytes(name).into(),
        _ => codes::text(control)
            .ok_or_else(|| Stop::error("a format must be an atom, a string or a list of codes"))?,
    };
    let (lone, values) = if is_list(values) { (None, values) } else { (Some(values), Term::NIL) };
    let (text, fills) = (Vec::with_capacity(USUAL_LENGTH), Vec::new());
    let mut formatter = Formatter { worker, lone, values, text, column, last_stop: None, fills };
    let mut control = Characters(&control);
    loop {
        let length = control.0.iter().take_while(|&&byte| byte != b'~').count();
        formatter.text.extend_from_slice(&control.0[..length]);
        let Some(directive) = control.0.get(length + 1..) else { break };
        control = Characters(directive);
        let count = formatter.count(&mut control)?;
        let letter = control
            .next()
            .ok_or_else(|| Stop::error("the format ends in the middle of a directive"))?;
        formatter.directive(letter.guess(), count)?;
    }
    if formatter.next_value().is_some() {
        return Err(Stop::error("the format has too many arguments"));
    }
    Ok(formatter.text)
}

fn is_list(mut term: Term) -> bool {
    let mut path = Path::ROOT;
    while let View::List(_, tail) = term.view() {
        let Some(longer) = path.enter(term.resolve()) else { return false };
        (term, path) = (tail, longer);
    }
    term.resolve() == Term::NIL
}

struct Formatter<'a> {
    worker: &'a Worker,
    /// The only value, if it did not come in a list.
    lone: Option<Term>,
    values: Term,
    text: Vec<u8>,
    /// Where the text begins. Only a column stop asks.
    column: &'a dyn Fn() -> usize,
    /// The offset and the column of the last column stop.
    last_stop: Option<(usize, usize)>,
    /// Where `~t` has stood since then, and what it pads with.
    fills: Vec<(usize, Character)>,
}

/// Takes the next character if it is this one.
fn eat(control: &mut Characters, wanted: u8) -> bool {
    control.0.strip_prefix(&[wanted]).map(|rest| control.0 = rest).is_some()
}

fn wrong(letter: char, wanted: &str) -> Stop {
    Stop::error(format!("`~{letter}` in a format takes {wanted}"))
}

impl Formatter<'_> {
    fn next_value(&mut self) -> Option<Term> {
        let View::List(value, rest) = self.values.view() else { return self.lone.take() };
        self.values = rest;
        Some(value)
    }

    fn value(&mut self) -> Result<Term, Stop> {
        self.next_value().ok_or_else(|| Stop::error("the format has too few arguments"))
    }

    fn count(&mut self, control: &mut Characters) -> Result<Option<usize>, Stop> {
        let mut count: Option<usize> = None;
        if eat(control, b'`') {
            return Ok(control.next().map(|character| character.code() as usize));
        }
        if eat(control, b'*') {
            let value = self.value()?.resolve().as_small().and_then(|value| value.try_into().ok());
            count = Some(value.ok_or_else(|| wrong('*', "an integer that is not negative"))?);
        }
        while let [digit @ b'0'..=b'9', rest @ ..] = control.0 {
            control.0 = rest;
            count =
                Some(count.unwrap_or(0).saturating_mul(10).saturating_add((digit - b'0').into()));
        }
        if count.is_some_and(|count| !self.worker.has_room(count)) {
            return Err(Stop::error("a count in the format is too large"));
        }
        Ok(count)
    }

    fn directive(&mut self, letter: char, count: Option<usize>) -> Result<(), Stop> {
        let machine = &self.worker.machine;
        let digits = &mut Digits::new();
        let text: Cow<[u8]> = match letter {
            'w' | 'a' => {
                let value = self.value()?;
                match plain_constant(machine, value, digits) {
                    Some(text) => text.into(),
                    None => Writer::new(machine).write(value, Style::PLAIN)?.into(),
                }
            }
            'q' | 'p' => Writer::new(machine).write(self.value()?, Style::QUOTED)?.into(),
            'd' | 'D' => {
                let value = self.value()?;
                match (value.resolve().as_small(), letter, count) {
                    (Some(value), 'd', None) => digits.format(value).as_bytes().into(),
                    _ => {
                        let value = integer(letter, value)?;
                        decimal(&value, count.unwrap_or(0), letter == 'D').into_bytes().into()
                    }
                }
            }
            'r' | 'R' => {
                let radix = count.filter(|radix| (2..=36).contains(radix));
                let radix =
                    radix.ok_or_else(|| wrong(letter, "a radix from 2 to 36, as in `~16r`"))?;
                let digits = integer(letter, self.value()?)?.to_str_radix(radix as u32);
                if letter == 'R' { digits.to_ascii_uppercase() } else { digits }.into_bytes().into()
            }
            'e' | 'f' | 'g' => self.real(letter, count.unwrap_or(6))?.into_bytes().into(),
            's' => codes::text(self.value()?)
                .ok_or_else(|| wrong(letter, "a string or a list of codes"))?,
            'c' => {
                let character = codes::character(self.value()?)
                    .ok_or_else(|| wrong(letter, "a character code"))?;
                character.repeat(count.unwrap_or(1)).into()
            }
            'n' => count.map_or(b"\n".into(), |count| b"\n".repeat(count).into()),
            '~' => b"~".into(),
            'i' => return self.value().map(drop),
            't' => {
                let fill =
                    count.and_then(|code| Character::from_code(code as u32)).unwrap_or(SPACE);
                self.fills.push((self.text.len(), fill));
                return Ok(());
            }
            '|' | '+' => {
                let (stop, column) = self.columns();
                let wanted =
                    if letter == '+' { stop + count.unwrap_or(8) } else { count.unwrap_or(column) };
                self.pad(wanted.saturating_sub(column));
                self.last_stop = Some((self.text.len(), wanted.max(column)));
                return Ok(());
            }
            _ => return Err(Stop::error(format!("`~{letter}` is not a directive of a format"))),
        };
        self.text.extend_from_slice(&text);
        Ok(())
    }

    fn real(&mut self, letter: char, digits: usize) -> Result<String, Stop> {
        let exact =
            |whole: String| if digits == 0 { whole } else { whole + "." + &"0".repeat(digits) };
        let value = match (letter, Number::of(self.value()?)) {
            ('f', Some(Number::Small(value))) => return Ok(exact(value.to_string())),
            ('f', Some(Number::Big(value))) => return Ok(exact(value.to_string())),
            (_, number) => number.and_then(|number| number.to_float()),
        };
        let value = value.ok_or_else(|| wrong(letter, "a number in the range of floats"))?;
        Ok(format_float(letter, digits, value))
    }

    /// The columns of the line's last stop and of the end of the text. Forgets the `~t` of earlier lines.
    fn columns(&mut self) -> (usize, usize) {
        let (mut start, mut stop) = self.last_stop.unwrap_or_else(|| (0, (self.column)()));
        if let Some(newline) = self.text[start..].iter().rposition(|&byte| byte == b'\n') {
            (start, stop) = (start + newline + 1, 0);
            self.fills.retain(|&(offset, _)| offset >= start);
        }
        (stop, stop + characters::count(&self.text[start..]))
    }

    /// Shares the padding among the places where `~t` stood, or else puts it on the right.
    fn pad(&mut self, mut missing: usize) {
        if self.fills.is_empty() {
            self.fills.push((self.text.len(), SPACE));
        }
        while let Some((offset, fill)) = self.fills.pop() {
            let share = missing.div_ceil(self.fills.len() + 1);
            self.text.splice(offset..offset, fill.repeat(share));
            missing -= share;
        }
    }
}

fn integer(letter: char, value: Term) -> Result<BigInt, Stop> {
    match value.view() {
        View::Integer(value) => Ok(value.into()),
        View::BigInteger(digits) => Ok(digits.to_big()),
        _ => Err(wrong(letter, "an integer")),
    }
}

/// The last `places` digits come after a decimal point.
fn decimal(value: &BigInt, places: usize, grouped: bool) -> String {
    let digits = value.magnitude().to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let mut text = String::from(if value.sign() == num_bigint::Sign::Minus { "-" } else { "" });
    for (index, digit) in whole.char_indices() {
        if grouped && index > 0 && (whole.len() - index) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    if places > 0 { text + "." + fraction } else { text }
}
