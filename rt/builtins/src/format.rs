//! The directives of `format/2`. Each is `~`, an optional count (digits, `*` for the next argument,
//! or a backquote and a character), and a letter.

use std::iter::Peekable;

use lfcc_rt_core::{Stop, Term, View, Worker, path};
use lfcc_rt_sys::text::format_float;
use lfcc_syntax::characters::{self, Character, Characters};
use num_bigint::BigInt;

use crate::arithmetic::Number;
use crate::codes;
use crate::writer::{Style, Writer};

const SPACE: Character = Character::Unicode(' ');

/// The text for a ground control string and ground values, when the line has `column` characters.
pub fn format(
    worker: &Worker,
    control: Term,
    values: Term,
    column: usize,
) -> Result<Vec<u8>, Stop> {
    let control = match control.view() {
        View::Atom(name) if control.resolve() != Term::NIL => {
            worker.machine.atoms.bytes(name).to_vec()
        }
        _ => codes::text(control)
            .ok_or_else(|| Stop::error("a format must be an atom, a string or a list of codes"))?,
    };
    let values = path::elements(values).unwrap_or_else(|| vec![values]).into_iter();
    let mut formatter =
        Formatter { worker, values, text: Vec::new(), column, stop: column, fills: Vec::new() };
    let mut control = Characters(&control).peekable();
    while let Some(character) = control.next() {
        if character == Character::Unicode('~') {
            let count = formatter.count(&mut control)?;
            let letter = control
                .next()
                .ok_or_else(|| Stop::error("the format ends in the middle of a directive"))?;
            formatter.directive(letter.guess(), count)?;
        } else {
            formatter.push_character(character);
        }
    }
    if formatter.values.len() > 0 {
        return Err(Stop::error("the format has too many arguments"));
    }
    Ok(formatter.text)
}

struct Formatter<'a> {
    worker: &'a Worker,
    values: std::vec::IntoIter<Term>,
    text: Vec<u8>,
    column: usize,
    /// The column of the last column stop.
    stop: usize,
    /// Where `~t` has stood since then, and what it pads with.
    fills: Vec<(usize, Character)>,
}

fn wrong(letter: char, wanted: &str) -> Stop {
    Stop::error(format!("`~{letter}` in a format takes {wanted}"))
}

impl Formatter<'_> {
    fn value(&mut self) -> Result<Term, Stop> {
        self.values.next().ok_or_else(|| Stop::error("the format has too few arguments"))
    }

    fn push(&mut self, text: &[u8]) {
        self.text.extend_from_slice(text);
        let newline = text.iter().rposition(|&byte| byte == b'\n');
        if newline.is_some() {
            (self.column, self.stop) = (0, 0);
            self.fills.clear();
        }
        self.column += characters::count(&text[newline.map_or(0, |at| at + 1)..]);
    }

    fn push_character(&mut self, character: Character) {
        if character == Character::Unicode('\n') {
            return self.push(b"\n");
        }
        character.append_to(&mut self.text);
        self.column += 1;
    }

    fn count(&mut self, control: &mut Peekable<Characters>) -> Result<Option<usize>, Stop> {
        let mut count: Option<usize> = None;
        if control.next_if_eq(&Character::Unicode('`')).is_some() {
            return Ok(control.next().map(|character| character.code() as usize));
        }
        if control.next_if_eq(&Character::Unicode('*')).is_some() {
            let value = self.value()?.resolve().as_small().and_then(|value| value.try_into().ok());
            count = Some(value.ok_or_else(|| wrong('*', "an integer that is not negative"))?);
        }
        while let Some(digit) = control.next_if(|next| next.guess().is_ascii_digit()) {
            count = Some(
                count
                    .unwrap_or(0)
                    .saturating_mul(10)
                    .saturating_add(digit.code() as usize - '0' as usize),
            );
        }
        if count.is_some_and(|count| !self.worker.has_room(count)) {
            return Err(Stop::error("a count in the format is too large"));
        }
        Ok(count)
    }

    fn directive(&mut self, letter: char, count: Option<usize>) -> Result<(), Stop> {
        let worker = self.worker;
        let written = |value, style| Writer::new(&worker.machine).write(value, style);
        let text = match letter {
            'w' | 'a' => written(self.value()?, Style::PLAIN)?,
            'q' | 'p' => written(self.value()?, Style::QUOTED)?,
            'd' | 'D' => decimal(&self.integer(letter)?, count.unwrap_or(0), letter == 'D').into(),
            'r' | 'R' => {
                let radix = count.filter(|radix| (2..=36).contains(radix));
                let radix =
                    radix.ok_or_else(|| wrong(letter, "a radix from 2 to 36, as in `~16r`"))?;
                let digits = self.integer(letter)?.to_str_radix(radix as u32);
                if letter == 'R' { digits.to_ascii_uppercase() } else { digits }.into()
            }
            'e' | 'f' | 'g' => self.real(letter, count.unwrap_or(6))?.into(),
            's' => codes::text(self.value()?)
                .ok_or_else(|| wrong(letter, "a string or a list of codes"))?,
            'c' => {
                let character = codes::character(self.value()?)
                    .ok_or_else(|| wrong(letter, "a character code"))?;
                character.repeat(count.unwrap_or(1))
            }
            'n' => b"\n".repeat(count.unwrap_or(1)),
            '~' => b"~".to_vec(),
            'i' => return self.value().map(drop),
            't' => {
                let fill =
                    count.and_then(|code| Character::from_code(code as u32)).unwrap_or(SPACE);
                self.fills.push((self.text.len(), fill));
                return Ok(());
            }
            '|' | '+' => {
                self.pad_to(if letter == '+' {
                    self.stop + count.unwrap_or(8)
                } else {
                    count.unwrap_or(self.column)
                });
                return Ok(());
            }
            _ => return Err(Stop::error(format!("`~{letter}` is not a directive of a format"))),
        };
        self.push(&text);
        Ok(())
    }

    fn integer(&mut self, letter: char) -> Result<BigInt, Stop> {
        match self.value()?.view() {
            View::Integer(value) => Ok(value.into()),
            View::BigInteger(digits) => Ok(digits.to_big()),
            _ => Err(wrong(letter, "an integer")),
        }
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

    /// Shares the padding among the places where `~t` stood, or else puts it on the right.
    fn pad_to(&mut self, column: usize) {
        let mut missing = column.saturating_sub(self.column);
        self.column += missing;
        if self.fills.is_empty() {
            self.fills.push((self.text.len(), SPACE));
        }
        while let Some((offset, fill)) = self.fills.pop() {
            let share = missing.div_ceil(self.fills.len() + 1);
            self.text.splice(offset..offset, fill.repeat(share));
            missing -= share;
        }
        self.stop = self.column;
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
