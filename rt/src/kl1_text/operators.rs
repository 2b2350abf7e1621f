//! The operators of a KL1 stream: the defaults, and the changes that the stream has been sent.

use crate::{Stop, Term, View, Worker, path};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Prefix,
    Infix,
    Postfix,
}

/// Its priority, and the highest that each operand may have.
#[derive(Clone, Copy)]
pub(crate) struct Operator {
    pub(crate) priority: i64,
    pub(crate) left: i64,
    pub(crate) right: i64,
}

impl Operator {
    pub(crate) fn new(kind: &str, priority: i64) -> Operator {
        let operand = |is_loose: bool| priority - i64::from(!is_loose);
        Operator {
            priority,
            left: operand(kind.starts_with('y')),
            right: operand(kind.ends_with('y')),
        }
    }
}

#[derive(Default)]
pub(crate) struct Operators {
    /// The newest comes first. A removal has no operator.
    changes: Vec<(&'static str, Place, Option<Operator>)>,
    lacks_defaults: bool,
}

impl Operators {
    /// From a ground list of `addop/3` and `rmop/2` messages, which may begin with `no_defaults`.
    pub(crate) fn changed_by(worker: &Worker, messages: Term) -> Result<Operators, Stop> {
        let name = |term: &Term| match term.view() {
            View::Atom(atom) => Some(worker.machine.atoms.name(atom)),
            _ => None,
        };
        let change = |message: Term| {
            let [operator, kind, priority @ ..] = message.resolve().arguments() else {
                return None;
            };
            let kind = name(kind)?;
            let place = match kind {
                "fx" | "fy" => Place::Prefix,
                "xfx" | "xfy" | "yfx" => Place::Infix,
                "xf" | "yf" => Place::Postfix,
                _ => return None,
            };
            let meaning = match priority {
                [priority] => Some(Operator::new(kind, priority.resolve().as_small()?)),
                _ => None,
            };
            Some((name(operator)?, place, meaning))
        };
        let operators = path::elements(messages).and_then(|all| {
            let lacks_defaults = all.first().and_then(name) == Some("no_defaults");
            let changes = all.into_iter().skip(usize::from(lacks_defaults)).map(change);
            Some(Operators { changes: changes.collect::<Option<_>>()?, lacks_defaults })
        });
        operators.ok_or_else(|| {
            Stop::error("an operator is an atom, with a type such as `xfy` and an integer priority")
        })
    }

    pub(crate) fn find(&self, name: &str, place: Place) -> Option<Operator> {
        match self.changes.iter().find(|change| change.0 == name && change.1 == place) {
            Some(change) => change.2,
            None if self.lacks_defaults => None,
            None => default(name, place).map(|(kind, priority)| Operator::new(kind, priority)),
        }
    }
}

fn default(name: &str, place: Place) -> Option<(&'static str, i64)> {
    Some(match place {
        Place::Prefix => match name {
            ":-" | "?-" => ("fx", 1200),
            "implicit" | "local_implicit" | "mode" | "public" | "with_macro" => ("fx", 1150),
            "\\+" | "spy" | "nospy" => ("fy", 900),
            "+" | "-" => ("fx", 500),
            "~" | "$~" => ("fy", 300),
            "&" => ("fx", 200),
            "#" => ("fx", 100),
            "module" => ("fx", 80),
            _ => return None,
        },
        Place::Infix => match name {
            ":-" | "-->" => ("xfx", 1200),
            ";" => ("xfy", 1100),
            "->" => ("xfy", 1050),
            "," => ("xfy", 1000),
            ":" => ("xfy", 800),
            "@" => ("xfy", 700),
            "=" | "\\=" | "==" | "\\==" | "=.." | "is" | "=>" | "<==" | "<<=" => ("xfx", 700),
            "@<" | "@>" | "@=<" | "@>=" | "&<" | "&>" | "&=<" | "&>=" | "&<=" => ("xfx", 700),
            "+=" | "-=" | "*=" | "/=" | "$+=" | "$-=" | "$*=" | "$/=" => ("xfx", 700),
            "+" | "-" | "/\\" | "\\/" | "xor" => ("yfx", 500),
            "*" | "/" | "//" | "<<" | ">>" => ("yfx", 400),
            "**" => ("xfy", 300),
            "mod" => ("xfx", 300),
            "^" => ("xfy", 200),
            "#" => ("xfx", 100),
            "::" => ("xfx", 90),
            // Arithmetic comes plain, after `$` and after `$$`.
            _ => match name.strip_prefix("$$").or(name.strip_prefix('$')).unwrap_or(name) {
                ":=" | "<=" | "=:=" | "=\\=" | "<" | ">" | "=<" | ">=" => ("xfx", 700),
                _ => return None,
            },
        },
        Place::Postfix => match name {
            "++" | "--" => ("xf", 150),
            _ => return None,
        },
    })
}
