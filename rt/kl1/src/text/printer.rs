//! Printing terms as KLIC does, without recursion.

use lfcc_abi::Atom;
use lfcc_rt_builtins::codes::USUAL_LENGTH;
use lfcc_rt_core::path::Path;
use lfcc_rt_core::{Stop, Term, View, Worker};
use lfcc_rt_sys::text::format_float;
use lfcc_syntax::Precedence;
use lfcc_syntax::spelling::is_symbol;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::operators::Operators;
use super::shape::{Shape, shape};
use super::wrapped;

const ARGUMENT_PRIORITY: i64 = 999;
const MAX_PRIORITY: i64 = 1200;

#[derive(Clone, Copy)]
pub(crate) enum Style<'a> {
    /// That of `print`: no operators and no quotes around atoms.
    Plain,
    /// That of `putt`.
    Readable(&'a Operators),
    /// That of `putwt`.
    Wrapped(&'a Operators),
}

enum Task {
    Term(Term, Path, i64),
    /// What follows an element of a list.
    Tail(Term, Path),
    Name(&'static [u8]),
    Punctuation(u8),
}

struct Printer<'a> {
    worker: &'a Worker,
    style: Style<'a>,
    /// The term's text is added to this, from `start` on.
    text: &'a mut Vec<u8>,
    start: usize,
    tasks: SmallVec<[Task; 16]>,
    variables: FxHashMap<Term, usize>,
    /// Where the last prefix operator ended. A bracket there would make it a functor.
    prefix_end: Option<usize>,
}

/// The text of a term as it is now.
pub(crate) fn print(worker: &Worker, term: Term, style: Style) -> Result<Vec<u8>, Stop> {
    let mut text = Vec::with_capacity(USUAL_LENGTH);
    Printer::new(worker, style, &mut text).run(term)?;
    Ok(text)
}

/// Adds to `text`, unless the term has a variable or cannot be printed.
#[inline]
pub(crate) fn print_if_ground(
    worker: &Worker,
    term: Term,
    style: Style,
    text: &mut Vec<u8>,
) -> bool {
    if let (Some(value), Style::Plain | Style::Readable(_)) = (term.resolve().as_small(), style) {
        text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
        return true;
    }
    let mut printer = Printer::new(worker, style, text);
    let is_printed = printer.run(term).is_ok() && printer.variables.is_empty();
    if !is_printed {
        printer.text.truncate(printer.start);
    }
    is_printed
}

pub(super) fn enter(path: Path, term: Term) -> Result<Path, Stop> {
    let term = term.resolve();
    if term.arguments().is_empty() {
        return Ok(path);
    }
    path.enter(term).ok_or_else(|| Stop::error("the term is cyclic"))
}

impl<'a> Printer<'a> {
    fn new(worker: &'a Worker, style: Style<'a>, text: &'a mut Vec<u8>) -> Printer<'a> {
        let (start, tasks, variables) = (text.len(), SmallVec::new(), FxHashMap::default());
        Printer { worker, style, text, start, tasks, variables, prefix_end: None }
    }

    fn run(&mut self, term: Term) -> Result<(), Stop> {
        self.tasks.push(Task::Term(term, Path::ROOT, MAX_PRIORITY));
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Term(term, path, priority) => {
                    self.term(term, enter(path, term)?, priority)?
                }
                Task::Tail(term, path) => self.tail(term, path)?,
                Task::Name(name) => self.name(name),
                Task::Punctuation(punctuation) => self.punctuation(punctuation),
            }
            if !self.worker.has_room(self.text.len() - self.start) {
                return Err(Stop::error("the text of the term is too large for the heap"));
            }
        }
        Ok(())
    }

    /// The term without its wrapper, if it has one, and its shape.
    fn open<'t>(&self, term: Term) -> Result<(Term, Shape<'t>), Stop> {
        match self.style {
            Style::Wrapped(_) => wrapped::open(self.worker, term),
            _ => Ok((term, shape(term))),
        }
    }

    fn term(&mut self, term: Term, path: Path, priority: i64) -> Result<(), Stop> {
        let is_plain = matches!(self.style, Style::Plain);
        let (term, shape) = self.open(term)?;
        let name = |atom| self.worker.machine.atoms.name(atom);
        match shape {
            Shape::Variable(variable) => self.variable(variable),
            Shape::Integer => match term.resolve().as_small() {
                Some(value) => self.token(itoa::Buffer::new().format(value).as_bytes()),
                None => self.token(integer(term).as_bytes()),
            },
            Shape::Module(module) => self.token(format!("<MODULE#{}>", name(module)).as_bytes()),
            Shape::Predicate(module, own, arity) => {
                let text = format!("predicate#({}:{}/{arity})", name(module), name(own));
                self.token(text.as_bytes());
            }
            Shape::Float(value) if is_plain => self.token(format_float('f', 6, value).as_bytes()),
            Shape::Float(value) => self.token(float(value).as_bytes()),
            Shape::String(bytes) => self.string(bytes, is_plain),
            Shape::List(head, tail) => {
                self.punctuation(b'[');
                self.element(head, tail, path);
            }
            Shape::Vector(elements) => self.bracket(*b"{}", elements, path),
            Shape::Atom(name) => self.functor(name, &[], path, priority),
            Shape::Functor(name, arguments) => self.functor(name, arguments, path, priority),
        }
        Ok(())
    }

    fn element(&mut self, head: Term, tail: Term, path: Path) {
        self.tasks.push(Task::Tail(tail, path));
        self.tasks.push(Task::Term(head, path, ARGUMENT_PRIORITY));
    }

    fn tail(&mut self, term: Term, path: Path) -> Result<(), Stop> {
        match self.open(term)?.1 {
            Shape::Atom(Atom::NIL) => self.punctuation(b']'),
            Shape::List(head, tail) => {
                let path = enter(path, term)?;
                self.punctuation(b',');
                self.element(head, tail, path);
            }
            _ => {
                self.punctuation(b'|');
                self.tasks
                    .extend([Task::Punctuation(b']'), Task::Term(term, path, ARGUMENT_PRIORITY)]);
            }
        }
        Ok(())
    }

    /// Takes an unbound variable, or what stands for the name of a wrapped one.
    fn variable(&mut self, variable: Term) {
        match shape(variable) {
            Shape::String(name) => self.token(name),
            Shape::Integer => self.token(format!("_{}", integer(variable)).as_bytes()),
            _ => {
                let next = self.variables.len();
                let number = *self.variables.entry(variable).or_insert(next);
                self.token(format!("_{number:X}").as_bytes());
            }
        }
    }

    fn functor(&mut self, name: Atom, arguments: &[Term], path: Path, priority: i64) {
        let name = self.worker.machine.atoms.bytes(name);
        let operators = match self.style {
            Style::Plain => [None; 3],
            _ if name == b"|" => [None, Some(Precedence::BAR), None],
            Style::Readable(table) | Style::Wrapped(table) => table.meanings(name),
        };
        // KLIC brackets by the highest priority that the name has, whatever the arity.
        if operators.iter().flatten().any(|operator| operator.priority > priority) {
            self.punctuation(b'(');
            self.tasks.push(Task::Punctuation(b')'));
        }
        match (arguments, operators) {
            ([], _) => self.name(name),
            (&[operand], [Some(prefix), _, _]) => {
                self.name(name);
                self.prefix_end = Some(self.text.len());
                self.tasks.push(Task::Term(operand, path, prefix.right));
            }
            (&[operand], [_, _, Some(postfix)]) => {
                self.tasks.extend([Task::Name(name), Task::Term(operand, path, postfix.left)]);
            }
            (&[left, right], [_, Some(infix), _]) => self.tasks.extend([
                Task::Term(right, path, infix.right),
                match name {
                    b"," | b";" | b"|" => Task::Punctuation(name[0]),
                    _ => Task::Name(name),
                },
                Task::Term(left, path, infix.left),
            ]),
            _ => {
                self.name(name);
                self.bracket(*b"()", arguments, path);
            }
        }
    }

    fn bracket(&mut self, [open, close]: [u8; 2], parts: &[Term], path: Path) {
        self.punctuation(open);
        self.tasks.push(Task::Punctuation(close));
        for (index, &part) in parts.iter().enumerate().rev() {
            self.tasks.push(Task::Term(part, path, ARGUMENT_PRIORITY));
            if index > 0 {
                self.tasks.push(Task::Punctuation(b','));
            }
        }
    }

    fn name(&mut self, name: &[u8]) {
        let all = |wanted| name.iter().all(|&byte| class(byte) == Some(wanted));
        let is_bare = match name {
            _ if matches!(self.style, Style::Plain) => true,
            b"[]" | b"!" => true,
            b"" | b"." => false,
            _ => all(Class::Symbol) || starts_name(name[0]) && all(Class::Alphanumeric),
        };
        if is_bare {
            return self.token(name);
        }
        let mut quoted = vec![b'\''];
        for &byte in name {
            quoted.extend(std::iter::repeat_n(byte, if b"\\'".contains(&byte) { 2 } else { 1 }));
        }
        quoted.push(b'\'');
        self.token(&quoted);
    }

    fn string(&mut self, bytes: &[u8], is_plain: bool) {
        self.text.push(b'"');
        for &byte in bytes {
            match byte {
                b'"' | b'\\' => self.text.extend([b'\\', byte]),
                b'\n' if !is_plain => self.text.extend(b"\\n"),
                _ if byte < b' ' || is_plain && byte > b'~' => {
                    self.text.extend(format!("\\{byte:03o}").bytes());
                }
                _ => self.text.push(byte),
            }
        }
        self.text.push(b'"');
    }

    fn punctuation(&mut self, punctuation: u8) {
        if punctuation == b'(' && self.prefix_end == Some(self.text.len()) {
            self.text.push(b' ');
        }
        self.text.push(punctuation);
    }

    fn token(&mut self, token: &[u8]) {
        let [before, after] =
            [self.text[self.start..].last(), token.first()].map(|byte| class(*byte?));
        if before.is_some() && before == after {
            self.text.push(b' ');
        }
        self.text.extend_from_slice(token);
    }
}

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
        _ => (byte == b'`' || is_symbol(byte.into())).then_some(Class::Symbol),
    }
}

fn starts_name(byte: u8) -> bool {
    byte.is_ascii_lowercase() || !byte.is_ascii()
}

fn integer(term: Term) -> String {
    match term.view() {
        View::BigInteger(digits) => digits.to_big().to_string(),
        _ => term.resolve().as_small().unwrap_or_default().to_string(),
    }
}

/// Sixteen significant digits, and always a point.
fn float(value: f64) -> String {
    let mut text = format_float('g', 16, value);
    if !text.contains('.') {
        text.insert_str(text.find('e').unwrap_or(text.len()), ".0");
    }
    text
}
