//! The table of operators.

use std::fmt;
use std::str::FromStr;

use rustc_hash::FxHashMap;

use crate::Notation;

/// Where an operator stands (`f`), and whether an operand may have the same priority (`y`) or not (`x`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperatorKind {
    Xfx,
    Xfy,
    Yfx,
    Fy,
    Fx,
    Xf,
    Yf,
}

use OperatorKind::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

impl OperatorKind {
    pub fn name(self) -> &'static str {
        ["xfx", "xfy", "yfx", "fy", "fx", "xf", "yf"][self as usize]
    }

    pub fn fixity(self) -> Fixity {
        match self {
            Fy | Fx => Fixity::Prefix,
            Xfx | Xfy | Yfx => Fixity::Infix,
            Xf | Yf => Fixity::Postfix,
        }
    }
}

impl FromStr for OperatorKind {
    type Err = OperatorError;

    fn from_str(name: &str) -> Result<OperatorKind, OperatorError> {
        let kinds = [Xfx, Xfy, Yfx, Fy, Fx, Xf, Yf];
        kinds.into_iter().find(|kind| kind.name() == name).ok_or(OperatorError::Kind)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    pub priority: u16,
    pub kind: OperatorKind,
}

impl Operator {
    #[inline]
    pub fn precedence(self) -> Precedence {
        Precedence::new(self.kind, self.priority.into())
    }

    /// The highest priority that the operand on its left may have.
    pub fn left(self) -> u16 {
        self.precedence().left as u16
    }

    /// The highest priority that the operand on its right may have.
    pub fn right(self) -> u16 {
        self.precedence().right as u16
    }
}

/// An operator's priority, and the highest that each operand may have. A KL1 stream takes any integer
/// for a priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precedence {
    pub priority: i64,
    pub left: i64,
    pub right: i64,
}

impl Precedence {
    /// That of `,` in a KL1 stream, whatever its table says.
    pub const COMMA: Precedence = Precedence::new(Xfy, 1000);
    /// Likewise for `|`.
    pub const BAR: Precedence = Precedence::new(Xfy, 1100);
    /// That of the colon of `m:goal` in AKL.
    pub const QUALIFIER: Precedence = Precedence::new(Xfy, 200);

    pub const fn new(kind: OperatorKind, priority: i64) -> Precedence {
        Precedence {
            priority,
            left: priority - !matches!(kind, Yfx | Yf) as i64,
            right: priority - !matches!(kind, Xfy | Fy) as i64,
        }
    }
}

/// What the parser needs to know of the operators in force.
pub trait OperatorTable {
    fn find(&self, name: &str, fixity: Fixity) -> Option<Precedence>;

    fn notation(&self) -> Notation;
}

impl OperatorTable for Operators {
    fn find(&self, name: &str, fixity: Fixity) -> Option<Precedence> {
        self.meanings(name.as_bytes())[fixity as usize].map(Operator::precedence)
    }

    #[inline]
    fn notation(&self) -> Notation {
        self.notation
    }
}

/// Why an operator cannot be declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperatorError {
    Priority,
    Kind,
    Reserved,
    InfixAndPostfix,
}

impl fmt::Display for OperatorError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            OperatorError::Priority => "an operator's priority is an integer from 0 to 1200",
            OperatorError::Kind => "an operator's kind is xfx, xfy, yfx, fy, fx, xf or yf",
            OperatorError::Reserved => "`,`, `|`, `[]` and `{}` cannot be declared as operators",
            OperatorError::InfixAndPostfix => "an operator cannot be both infix and postfix",
        })
    }
}

impl std::error::Error for OperatorError {}

const STANDARD: &[(u16, OperatorKind, &str)] = &[
    (1200, Xfx, ":- -->"),
    (1200, Fx, ":- ?-"),
    (1100, Xfy, "; |"),
    (1050, Xfy, "->"),
    (1025, Xfy, "&"),
    (1000, Xfy, ","),
    (900, Fy, "\\+"),
    (700, Xfx, "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= := => @"),
    (500, Yfx, "+ - /\\ \\/ xor"),
    (400, Yfx, "* / // rem mod div << >>"),
    (200, Xfx, "**"),
    (200, Xfy, "^ :"),
    (200, Fy, "- + \\"),
];

/// What Parlog's textbooks write besides.
const PARLOG: &[(u16, OperatorKind, &str)] = &[(900, Fy, "not"), (700, Xfx, "<=")];

/// Where AKL differs.
const AKL: &[(u16, OperatorKind, &str)] = &[
    (1200, Xfx, ":="),
    (1150, Fx, "public"),
    (1070, Xfy, ":"),
    (1070, Fx, ":"),
    (1050, Xfx, "? -> | !"),
    (1050, Fx, "? -> | !"),
    (900, Xfx, "@"),
    (700, Xfx, "in"),
    (600, Xfx, ".."),
    (600, Xf, "..."),
    (500, Xfx, "\\"),
    (500, Yfx, "#"),
    (400, Yfx, "=>"),
    (300, Yfx, "mod"),
];

/// The default is ISO Prolog's table with the lingua franca's additions.
#[derive(Clone, Debug)]
pub struct Operators {
    by_name: FxHashMap<Box<[u8]>, [Option<Operator>; 3]>,
    notation: Notation,
}

impl Default for Operators {
    fn default() -> Operators {
        Operators::from_rows(STANDARD, Notation::Edinburgh)
    }
}

impl Operators {
    /// KLIC's table. Whatever reads with it also takes KL1's tokens, and braces as vectors.
    pub fn kl1() -> Operators {
        Operators::from_rows(crate::kl1::OPERATORS, Notation::Kl1Source)
    }

    /// AKL's table. Whatever reads with it also takes [`Notation::Akl`].
    pub fn akl() -> Operators {
        Operators::from_rows(&[STANDARD, AKL].concat(), Notation::Akl)
    }

    /// This table with Parlog's operators, apart from names that have been declared. It is for text
    /// that cannot be read without them, so that `not - 1` is still a subtraction.
    pub fn for_parlog(&self) -> Operators {
        let mut operators = self.clone();
        for &(priority, kind, name) in
            PARLOG.iter().filter(|row| !self.by_name.contains_key(row.2.as_bytes()))
        {
            operators.set(priority, kind, name);
        }
        operators
    }

    pub fn is_kl1(&self) -> bool {
        self.notation.is_kl1()
    }

    fn from_rows(rows: &[(u16, OperatorKind, &str)], notation: Notation) -> Operators {
        let mut operators = Operators { by_name: FxHashMap::default(), notation };
        for &(priority, kind, names) in rows {
            names.split(' ').for_each(|name| operators.set(priority, kind, name));
        }
        operators
    }

    /// Does what `op/3` does: `kind` is `xfx`, `fy` and so on, and priority 0 removes the operator.
    pub fn declare(&mut self, priority: u16, kind: &str, name: &str) -> Result<(), OperatorError> {
        if priority > 1200 {
            return Err(OperatorError::Priority);
        }
        let kind: OperatorKind = kind.parse()?;
        let restated = self.infix(name) == Some(Operator { priority, kind });
        if matches!(name, "," | "|" | "[]" | "{}") && !restated {
            return Err(OperatorError::Reserved);
        }
        let rival = match kind.fixity() {
            Fixity::Infix => self.postfix(name),
            Fixity::Postfix => self.infix(name),
            Fixity::Prefix => None,
        };
        if priority > 0 && rival.is_some() {
            return Err(OperatorError::InfixAndPostfix);
        }
        self.set(priority, kind, name);
        Ok(())
    }

    fn set(&mut self, priority: u16, kind: OperatorKind, name: &str) {
        self.by_name.entry(name.as_bytes().into()).or_default()[kind.fixity() as usize] =
            (priority > 0).then_some(Operator { priority, kind });
    }

    /// By [`Fixity`].
    pub fn meanings(&self, name: &[u8]) -> [Option<Operator>; 3] {
        self.by_name.get(name).copied().unwrap_or_default()
    }

    pub fn prefix(&self, name: &str) -> Option<Operator> {
        self.meanings(name.as_bytes())[Fixity::Prefix as usize]
    }

    pub fn infix(&self, name: &str) -> Option<Operator> {
        self.meanings(name.as_bytes())[Fixity::Infix as usize]
    }

    pub fn postfix(&self, name: &str) -> Option<Operator> {
        self.meanings(name.as_bytes())[Fixity::Postfix as usize]
    }

    pub fn is_operator(&self, name: &str) -> bool {
        self.meanings(name.as_bytes()) != [None; 3]
    }
}
