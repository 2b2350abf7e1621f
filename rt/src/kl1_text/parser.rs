//! From the tokens of one KL1 term to the term or its wrapped form, by operator precedence.
//!
//! A name that can be read in two ways is tried in both, and the reading that gets further wins.

use lfcc_abi::Atom;
use lfcc_abi::layout::functor::MAX_ARITY;
use rustc_hash::FxHashMap;

use super::operators::{Operator, Operators, Place};
use super::scanner::{Token, Tokens};
use super::shape::named;
use crate::{Allocate, Term, Worker};

/// Keeps the recursion well within a worker's stack.
const DEEPEST: usize = 50_000;
const ARGUMENT: i64 = 999;
const ANY: i64 = 1200;

/// What is wrong, and the index of the token where it is.
pub(crate) type Mistake = (&'static str, usize);
/// A term and the index of the token after it.
type Reading = Result<(Term, usize), Mistake>;

pub(crate) fn parse(
    worker: &mut Worker,
    tokens: &Tokens,
    operators: &Operators,
    is_wrapped: bool,
) -> Result<Term, Mistake> {
    let (variables, depth, known) = Default::default();
    let mut parser = Parser { worker, tokens, operators, is_wrapped, variables, depth, known };
    match parser.term(0, ANY)? {
        (term, end) if end == tokens.count() => Ok(term),
        (_, end) => Err(("operator expected", end)),
    }
}

struct Parser<'a> {
    worker: &'a mut Worker,
    tokens: &'a Tokens<'a>,
    operators: &'a Operators,
    is_wrapped: bool,
    variables: FxHashMap<Vec<u8>, Term>,
    depth: usize,
    /// Readings that begin with a prefix operator. They keep a run of them from taking exponential time.
    known: FxHashMap<(usize, i64), Reading>,
}

fn better(first: Reading, second: Reading) -> Reading {
    let rank = |reading: Reading| reading.map_or_else(|(_, at)| (false, at), |(_, at)| (true, at));
    if rank(second) > rank(first) { second } else { first }
}

impl Parser<'_> {
    fn is_mark(&self, at: usize, mark: u8) -> bool {
        self.tokens.is_mark(at, mark)
    }

    fn wrap(&mut self, wrapper: &str, inner: Term) -> Term {
        if self.is_wrapped { named(self.worker, wrapper, &[inner]) } else { inner }
    }

    fn variable(&mut self, name: Vec<u8>) -> Term {
        match &name[..] {
            _ if self.is_wrapped => self.worker.bytes(&name),
            b"_" => self.worker.new_variable(),
            _ => *self.variables.entry(name).or_insert_with(|| self.worker.new_variable()),
        }
    }

    fn compound(&mut self, name: &[u8], arguments: &[Term]) -> Term {
        let atom = self.worker.machine.atoms.intern_bytes(name);
        let inner = self.worker.compound(atom, arguments);
        let wrapper = match (name, arguments.len()) {
            (_, 0) => "atom",
            (b".", 2) => "list",
            _ => "functor",
        };
        self.wrap(wrapper, inner)
    }

    fn find(&self, name: &[u8], place: Place) -> Option<Operator> {
        self.operators.find(str::from_utf8(name).ok()?, place)
    }

    fn nested(&mut self, at: usize, read: impl FnOnce(&mut Self) -> Reading) -> Reading {
        if self.depth == DEEPEST {
            return Err(("the term is nested too deeply", at));
        }
        self.depth += 1;
        let reading = read(self);
        self.depth -= 1;
        reading
    }

    /// The longest term from `at` whose priority is at most `limit`.
    fn term(&mut self, at: usize, limit: i64) -> Reading {
        self.nested(at, |parser| match parser.tokens.get(at) {
            Some(Token::Atom(name)) => parser.name(&name, at + 1, limit),
            Some(Token::Mark(b'|')) => parser.name(b"|", at + 1, limit),
            Some(Token::Mark(b'[')) if parser.is_mark(at + 1, b']') => {
                parser.name(b"[]", at + 2, limit)
            }
            _ => parser.primary(at).and_then(|(term, end)| parser.extend(term, 0, end, limit)),
        })
    }

    fn primary(&mut self, at: usize) -> Reading {
        let (wrapper, inner, end) = match self.tokens.get(at).ok_or(("expression expected", at))? {
            Token::Variable(name) => ("variable", self.variable(name), at + 1),
            Token::Integer(value) => ("integer", self.worker.big_integer(&value), at + 1),
            Token::Float(value) => ("floating_point", self.worker.float(value), at + 1),
            Token::String(mut joined) => {
                let mut end = at + 1;
                while let Some(Token::String(bytes)) = self.tokens.get(end) {
                    joined.extend(bytes);
                    end += 1;
                }
                ("string", self.worker.bytes(&joined), end)
            }
            Token::Mark(b'{') if self.is_mark(at + 1, b'}') => {
                ("vector", self.worker.compound(Atom::VECTOR, &[]), at + 2)
            }
            Token::Mark(b'{') => {
                let (elements, end) = self.elements(at + 1)?;
                (
                    "vector",
                    self.worker.compound(Atom::VECTOR, &elements),
                    self.close_elements(end, b'}')?,
                )
            }
            Token::Mark(b'[') => return self.list(at + 1),
            Token::Mark(b'(') | Token::Arguments => return self.closed(at + 1, ANY, b')'),
            Token::Error(reason) => return Err((reason, at + 1)),
            _ => return Err(("term expected to start", at)),
        };
        Ok((self.wrap(wrapper, inner), end))
    }

    fn closed(&mut self, at: usize, limit: i64, bracket: u8) -> Reading {
        let (term, end) = self.term(at, limit)?;
        self.is_mark(end, bracket)
            .then_some((term, end + 1))
            .ok_or(("close parenthesis expected", end))
    }

    fn elements(&mut self, mut at: usize) -> Result<(Vec<Term>, usize), Mistake> {
        let mut elements = Vec::new();
        loop {
            let (element, end) = self.term(at, ARGUMENT)?;
            elements.push(element);
            if !self.is_mark(end, b',') {
                return Ok((elements, end));
            }
            at = end + 1;
        }
    }

    fn close_elements(&self, at: usize, bracket: u8) -> Result<usize, Mistake> {
        self.is_mark(at, bracket)
            .then_some(at + 1)
            .ok_or(("comma or close parenthesis expected", at))
    }

    fn list(&mut self, at: usize) -> Reading {
        let (elements, end) = self.elements(at)?;
        let (tail, end) = if self.is_mark(end, b'|') {
            self.closed(end + 1, ARGUMENT, b']')?
        } else {
            (self.compound(b"[]", &[]), self.close_elements(end, b']')?)
        };
        Ok((
            elements.iter().rev().fold(tail, |rest, &head| self.compound(b".", &[head, rest])),
            end,
        ))
    }

    /// A term that begins with a name, which ends before `at`.
    fn name(&mut self, name: &[u8], at: usize, limit: i64) -> Reading {
        let (term, end) = match self.tokens.get(at) {
            Some(Token::Integer(value)) if name == b"-" => {
                let negated = self.worker.big_integer(&-value);
                (self.wrap("integer", negated), at + 1)
            }
            Some(Token::Float(value)) if name == b"-" => {
                let negated = self.worker.float(0.0 - value);
                (self.wrap("floating_point", negated), at + 1)
            }
            Some(Token::Arguments) => {
                let (arguments, end) = self.elements(at + 1)?;
                if arguments.len() > MAX_ARITY {
                    return Err(("a functor has too many arguments", end));
                }
                (self.compound(name, &arguments), self.close_elements(end, b')')?)
            }
            _ => match self.find(name, Place::Prefix) {
                Some(prefix) if prefix.priority <= limit => {
                    return self.prefix(name, prefix, at, limit);
                }
                _ => (self.compound(name, &[]), at),
            },
        };
        self.extend(term, 0, end, limit)
    }

    fn prefix(&mut self, name: &[u8], operator: Operator, at: usize, limit: i64) -> Reading {
        if let Some(&reading) = self.known.get(&(at, limit)) {
            return reading;
        }
        let applied = self.term(at, operator.right).and_then(|(operand, end)| {
            let term = self.compound(name, &[operand]);
            self.extend(term, operator.priority, end, limit)
        });
        let atom = self.compound(name, &[]);
        let reading = better(applied, self.extend(atom, 0, at, limit));
        self.known.insert((at, limit), reading);
        reading
    }

    /// Applies the operators that follow `left`, whose priority is given.
    fn extend(&mut self, mut left: Term, mut priority: i64, mut at: usize, limit: i64) -> Reading {
        loop {
            let token = self.tokens.get(at);
            let (name, infix, postfix): (&[u8], _, _) = match &token {
                Some(Token::Mark(b',')) => (b",", Some(Operator::new("xfy", 1000)), None),
                Some(Token::Mark(b'|')) => (b"|", Some(Operator::new("xfy", 1100)), None),
                Some(Token::Atom(name)) => {
                    let find = |place| self.find(name, place);
                    (name, find(Place::Infix), find(Place::Postfix))
                }
                _ => return Ok((left, at)),
            };
            let fits =
                |operator: &Operator| priority <= operator.left && operator.priority <= limit;
            let infix = infix.filter(fits).map(|infix| (infix, self.term(at + 1, infix.right)));
            (left, priority, at) = match (infix, postfix.filter(fits)) {
                (Some((infix, Ok((right, end)))), _) => {
                    (self.compound(name, &[left, right]), infix.priority, end)
                }
                (_, Some(postfix)) => (self.compound(name, &[left]), postfix.priority, at + 1),
                (Some((_, mistake)), None) => return mistake,
                (None, None) => return Ok((left, at)),
            };
        }
    }
}
