//! The macros that stand for a term: expressions after `~` and `$~`, and constants with `#`.

use lfcc_syntax::{BYTES, Term, TermKind};
use num_bigint::BigInt;

use super::{Expansion, arithmetic};
use crate::surface::{Goal, structure, term_at};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// Also the head.
    Guard,
    Body,
}

impl Expansion<'_> {
    /// Adds to `out` the goals that compute parts of the term.
    pub(super) fn expand(&mut self, term: &mut Term, place: Place, out: &mut Vec<Goal>) {
        if let Some(constant) = self.constant(term) {
            term.kind = constant;
        }
        let span = self.span(term);
        let (name, parts) = match &mut term.kind {
            TermKind::Compound(name, parts) => (name.as_str(), parts),
            TermKind::List(parts, tail) => {
                let parts = parts.iter_mut().chain(tail.as_deref_mut());
                return parts.for_each(|part| self.expand(part, place, out));
            }
            _ => return,
        };
        if name != "``" || parts.len() != 1 {
            parts.iter_mut().for_each(|part| self.expand(part, place, out));
        }
        *term = match (name, parts.len()) {
            ("`" | "``", 1) => parts.remove(0),
            ("~" | "$~", 1) => {
                let value = self.fresh(span);
                let assign = if name == "~" { ":=" } else { "$:=" };
                let goal = Goal::new(assign, vec![value.clone(), parts.remove(0)], span);
                let mut tests = Vec::new();
                let goal = arithmetic::assignment(goal, &mut tests);
                out.extend(tests.into_iter().filter(|_| place == Place::Guard).chain([goal]));
                value
            }
            (BYTES, 1) if place == Place::Guard => {
                let message = "a string in a head or a guard must be valid UTF-8";
                return self.error(message, span, "test its bytes with `string_element/3`");
            }
            (BYTES, 1) => {
                let (class, value) = (structure("string", Vec::new(), span), self.fresh(span));
                let bits = term_at(TermKind::Integer(8), span);
                let new = Goal::new("new", vec![class, value.clone(), parts.remove(0), bits], span);
                out.push(Goal { module: Some("generic".to_owned()), ..new });
                value
            }
            _ => return,
        };
    }

    /// Any other term with a `#` is a structure like the rest.
    fn constant(&mut self, term: &Term) -> Option<TermKind> {
        let (kind, value) = match term.callable()? {
            ("#", [value]) => return character(value),
            ("#", [kind, value]) => (kind, value),
            _ => return None,
        };
        if let (&TermKind::Integer(radix), TermKind::String(digits)) = (&kind.kind, &value.kind) {
            let number = number(radix, digits);
            if number.is_none() {
                let (message, span) =
                    (format!("this is not a number in radix {radix}"), self.span(term));
                self.error(message, span, "the radix is from 1 to 36, and each digit is below it");
            }
            return number;
        }
        let is_string = matches!(value.kind, TermKind::String(_))
            || matches!(value.callable(), Some((BYTES, [_])));
        match (kind.atom()?, value.callable()) {
            ("c", _) if is_string => character(value),
            ("string" | "ascii", _) if is_string => Some(value.kind.clone()),
            ("key", Some(("lf", []))) => Some(TermKind::Integer(10)),
            ("key", Some(("cr", []))) => Some(TermKind::Integer(13)),
            ("module", Some((_, []))) => {
                Some(TermKind::Compound("$module".to_owned(), vec![value.clone()]))
            }
            ("predicate", Some((":", [module, indicator]))) => {
                let ("/", [name, arity]) = indicator.callable()? else { return None };
                module.atom().and(name.atom())?;
                let parts = vec![module.clone(), name.clone(), arity.clone()];
                matches!(arity.kind, TermKind::Integer(0..))
                    .then(|| TermKind::Compound("$predicate".to_owned(), parts))
            }
            _ => None,
        }
    }
}

/// The code in a string of one byte, or in a list of one integer.
fn character(text: &Term) -> Option<TermKind> {
    match &text.kind {
        TermKind::String(text) if text.len() == 1 => {
            Some(TermKind::Integer(text.as_bytes()[0].into()))
        }
        TermKind::Compound(name, codes) if name == BYTES => character(&codes[0]),
        TermKind::List(codes, None) => match codes.as_slice() {
            [Term { kind: code @ TermKind::Integer(_), .. }] => Some(code.clone()),
            _ => None,
        },
        _ => None,
    }
}

fn number(radix: i64, digits: &str) -> Option<TermKind> {
    let radix = u32::try_from(radix).ok().filter(|radix| (1..=36).contains(radix))?;
    if !digits.chars().all(|digit| digit.is_digit(radix.max(2))) {
        return None;
    } else if radix == 1 {
        return Some(TermKind::Integer(digits.matches('1').count() as i64));
    }
    let value = BigInt::parse_bytes(digits.as_bytes(), radix)?;
    Some(i64::try_from(&value).map_or(TermKind::BigInteger(value), TermKind::Integer))
}
