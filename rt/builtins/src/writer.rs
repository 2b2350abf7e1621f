//! Writing terms as text that reads back, in full or abbreviated, without recursion.

pub use itoa::Buffer as Digits;
use lfcc_abi::Atom;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::path::Path;
use lfcc_rt_core::{Stop, Term, View};
use lfcc_syntax::characters::{self, Character};
use lfcc_syntax::{Operator, spelling};
use rustc_hash::FxHashMap;

use crate::arithmetic::substitute;
use crate::codes::USUAL_LENGTH;
use crate::operators::WithOperators;

/// What an abbreviated term keeps: levels, elements of a list, arguments of a structure, characters
/// of a constant, and about how many characters in all.
const BRIEF_DEPTH: u32 = 8;
const BRIEF_ELEMENTS: u32 = 8;
const BRIEF_ARGUMENTS: usize = 16;
const BRIEF_CONSTANT: usize = 60;
const BRIEF_LENGTH: usize = 160;

/// The name of the structure that holds a text, and then how much of it a goal has dealt with.
/// Reports show only the text.
pub const UNFINISHED: &str = "$unfinished";

/// The name of the structure that holds the rest of a stream of commands, and then the files that
/// the stream has chosen. Reports show only the commands.
pub const REDIRECTED: &str = "$redirected";

/// Enough for most terms, so that the stack need not grow.
const USUAL_TASKS: usize = 16;

const ARGUMENT: u16 = 999;
const ANY: u16 = 1200;

#[derive(Clone, Copy)]
pub struct Style {
    pub quoted: bool,
    uses_operators: bool,
    /// A term of a higher priority gets brackets.
    pub(crate) priority: u16,
}

impl Style {
    pub const PLAIN: Style = Style { quoted: false, uses_operators: true, priority: ANY };
    pub const FUNCTIONAL: Style = Style { uses_operators: false, ..Style::PLAIN };
    pub const QUOTED: Style = Style { quoted: true, ..Style::PLAIN };
    const ANSWER: Style = Style { priority: 699, ..Style::QUOTED };
}

/// What [`Style::PLAIN`] gives for a small integer, a string or an atom, which need no [`Writer`].
#[inline]
pub fn plain_constant<'a>(
    machine: &Machine,
    term: Term,
    digits: &'a mut Digits,
) -> Option<&'a [u8]> {
    match term.view() {
        View::Integer(value) => Some(digits.format(value).as_bytes()),
        View::String(text) => Some(text.as_bytes()),
        View::Bytes(text) => Some(text),
        View::Atom(name) if name != Atom::VECTOR => Some(machine.atoms.bytes(name)),
        _ => None,
    }
}

/// A resolved subterm and where it stands.
#[derive(Clone, Copy)]
struct Node<'a> {
    term: Term,
    operands: &'a [Term],
    path: Path,
    depth: u32,
}

impl<'a> Node<'a> {
    fn child(self, term: Term) -> Node<'a> {
        let (term, operands) = substitute(term, self.operands);
        Node { term, operands, path: self.path, depth: self.depth.saturating_add(1) }
    }
}

enum Task<'a> {
    Term(Node<'a>, u16),
    Operand(Node<'a>, u16),
    /// What follows this many elements of a list.
    Tail(Node<'a>, u32),
    /// The elements of a vector from this index on.
    Elements(Node<'a>, &'a [Term], usize),
    Infix(&'static str),
    Name(&'static str),
    Punctuation(&'static str),
}

#[derive(Clone, Copy)]
enum Notation {
    Prefix(Operator),
    Infix(Operator),
    Postfix(Operator),
    Functional,
}

/// Variables keep their names across all the terms that one writer writes.
pub struct Writer<'a> {
    machine: &'a Machine,
    names: FxHashMap<Term, String>,
    /// Variables that are written as other variables.
    aliases: FxHashMap<Term, Term>,
    numbered: usize,
    text: Vec<u8>,
    tasks: Vec<Task<'a>>,
    quoted: bool,
    uses_operators: bool,
    brief: bool,
    /// The prefix operator that was the last token, if one was.
    prefix: Option<&'static str>,
}

impl<'a> Writer<'a> {
    pub fn new(machine: &'a Machine) -> Writer<'a> {
        let (names, aliases, text, tasks) = Default::default();
        Writer {
            machine,
            names,
            aliases,
            numbered: 0,
            text,
            tasks,
            quoted: true,
            uses_operators: true,
            brief: false,
            prefix: None,
        }
    }

    /// Gives `term` this name, if it is an unbound variable that has none.
    pub(crate) fn name_variable(&mut self, term: Term, name: &str) {
        if let View::Variable(variable) = term.view() {
            self.names.entry(variable).or_insert_with(|| name.to_owned());
        }
    }

    /// Writes `term` as `original`, if both are unbound variables.
    pub(crate) fn alias_variable(&mut self, term: Term, original: Term) {
        if let (View::Variable(variable), View::Variable(original)) = (term.view(), original.view())
        {
            self.aliases.entry(variable).or_insert(original);
        }
    }

    /// The whole term, or an error if it is cyclic.
    pub fn write(&mut self, term: Term, style: Style) -> Result<Vec<u8>, Stop> {
        self.brief = false;
        self.run(term, &[], style).map_err(Stop::error)
    }

    /// The right side of `Name = term`, with escapes for bytes that are not UTF-8.
    pub fn answer(&mut self, term: Term) -> Result<String, Stop> {
        self.write(term, Style::ANSWER).map(|text| spelling::escape_strays(&text))
    }

    /// A line's worth of any term, in which `'$operand'(N)` stands for `operands[N]`.
    pub fn abbreviate(&mut self, term: Term, operands: &'a [Term]) -> String {
        self.brief = true;
        spelling::escape_strays(&self.run(term, operands, Style::QUOTED).unwrap_or_default())
    }

    fn run(
        &mut self,
        term: Term,
        operands: &'a [Term],
        style: Style,
    ) -> Result<Vec<u8>, &'static str> {
        (self.quoted, self.uses_operators, self.prefix) =
            (style.quoted, style.uses_operators, None);
        self.text.clear();
        self.text.reserve(USUAL_LENGTH);
        self.tasks.clear();
        self.tasks.reserve(USUAL_TASKS);
        let root = Node { term, operands, path: Path::ROOT, depth: 0 }.child(term);
        self.bracket(style.priority < ARGUMENT && self.is_bare_operator(root.term));
        self.term(root, style.priority)?;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Operand(node, _) if self.is_bare_operator(node.term) => {
                    self.bracket(true);
                    self.term(node, ANY)?;
                }
                Task::Term(node, priority) | Task::Operand(node, priority) => {
                    self.term(node, priority)?
                }
                Task::Tail(node, count) => self.tail(node, count)?,
                Task::Elements(node, vector, index) => self.elements(node, vector, index),
                Task::Infix(name) => self.infix(name),
                Task::Name(name) => self.atom(name),
                Task::Punctuation(text) => self.append(text),
            }
            // A term that shares its parts may be far larger as text.
            if self.text.len() > self.machine.settings.budget.max_heap {
                return Err("the term is too large to write");
            }
        }
        Ok(std::mem::take(&mut self.text))
    }

    fn is_full(&self) -> bool {
        self.brief && self.text.len() > BRIEF_LENGTH
    }

    fn enter(&self, node: Node<'a>) -> Result<Node<'a>, &'static str> {
        let path = if self.brief { Some(node.path) } else { node.path.enter(node.term) };
        Ok(Node { path: path.ok_or("cannot write a cyclic term")?, ..node })
    }

    fn term(&mut self, node: Node<'a>, priority: u16) -> Result<(), &'static str> {
        match node.term.view() {
            View::List(..) | View::Structure(..)
                if self.is_full() || self.brief && node.depth > BRIEF_DEPTH =>
            {
                self.token("...")
            }
            View::Variable(variable) => {
                let chain =
                    std::iter::successors(Some(variable), |it| self.aliases.get(it).copied());
                let variable = chain.take(self.aliases.len() + 1).last().unwrap_or(variable);
                let name = self.names.entry(variable).or_insert_with(|| {
                    self.numbered += 1;
                    format!("_G{}", self.numbered)
                });
                let name = name.clone();
                self.token(&name);
            }
            View::Integer(value) => self.token(Digits::new().format(value)),
            View::Float(value) => self.token(&spelling::format_float(value)),
            View::BigInteger(digits) if self.brief && digits.magnitude.len() > 3 => {
                let sign = if digits.negative { "a negative" } else { "an" };
                self.token(&format!("<{sign} integer of {} bits>", digits.to_big().bits()));
            }
            View::BigInteger(digits) => self.token(&digits.to_big().to_string()),
            View::String(text) => self.string(text.as_bytes()),
            View::Bytes(text) => self.string(text),
            View::Atom(Atom::VECTOR) => self.token("{}"),
            View::Atom(name) => self.any_atom(name),
            View::List(..) => {
                self.token("[");
                self.tail(node, 0)?;
            }
            View::Structure(Atom::VECTOR, elements) => {
                self.token("{");
                self.tasks.push(Task::Elements(self.enter(node)?, elements, 0));
            }
            View::Structure(name, arguments) => {
                self.structure(self.enter(node)?, name, arguments, priority)
            }
        }
        Ok(())
    }

    fn elements(&mut self, node: Node<'a>, vector: &'a [Term], index: usize) {
        if index == vector.len() {
            return self.text.push(b'}');
        }
        self.append(if index > 0 { "," } else { "" });
        match vector.get(index) {
            Some(&element) if !(self.is_full() || self.brief && index >= BRIEF_ARGUMENTS) => {
                self.tasks.push(Task::Elements(node, vector, index + 1));
                self.tasks.push(Task::Term(node.child(element), ARGUMENT));
            }
            _ => self.append("...}"),
        }
    }

    fn tail(&mut self, node: Node<'a>, count: u32) -> Result<(), &'static str> {
        match node.term.view() {
            View::Atom(Atom::NIL) => self.text.push(b']'),
            View::List(..)
                if count > 0 && (self.is_full() || self.brief && count >= BRIEF_ELEMENTS) =>
            {
                self.append("|...]")
            }
            View::List(head, tail) => {
                let node = self.enter(node)?;
                self.append(if count > 0 { "," } else { "" });
                self.tasks.push(Task::Tail(
                    Node { depth: node.depth, ..node.child(tail) },
                    count.saturating_add(1),
                ));
                self.tasks.push(Task::Term(node.child(head), ARGUMENT));
            }
            _ => {
                self.text.push(b'|');
                self.tasks.extend([
                    Task::Punctuation("]"),
                    Task::Term(Node { depth: node.depth.saturating_add(1), ..node }, ARGUMENT),
                ]);
            }
        }
        Ok(())
    }

    fn structure(&mut self, node: Node<'a>, name: Atom, arguments: &[Term], priority: u16) {
        let first = node.child(arguments[0]);
        let text = self.machine.atoms.name(name);
        match self.notation(text, arguments.len()) {
            _ if self.brief && matches!(text, REDIRECTED | UNFINISHED) => {
                self.tasks.push(Task::Term(first, priority))
            }
            _ if name == Atom::CURLY && arguments.len() == 1 => {
                self.token("{");
                self.tasks.extend([Task::Punctuation("}"), Task::Term(first, ANY)]);
            }
            Notation::Infix(operator) => {
                self.bracket(operator.priority > priority);
                let right = Task::Operand(node.child(arguments[1]), operator.right());
                self.tasks.extend([
                    right,
                    Task::Infix(text),
                    Task::Operand(first, operator.left()),
                ]);
            }
            Notation::Prefix(operator) if self.suits_prefix(name, operator, first.term) => {
                self.bracket(operator.priority > priority);
                self.atom(text);
                self.prefix = Some(text);
                self.tasks.push(Task::Operand(first, operator.right()));
            }
            Notation::Postfix(operator) => {
                self.bracket(operator.priority > priority);
                self.tasks.extend([Task::Name(text), Task::Operand(first, operator.left())]);
            }
            _ => self.functional(node, name, arguments),
        }
    }

    fn functional(&mut self, node: Node<'a>, name: Atom, arguments: &[Term]) {
        match name {
            Atom::NIL if self.quoted => self.token("'[]'"),
            Atom::CURLY if self.quoted => self.token("'{}'"),
            _ => self.any_atom(name),
        }
        self.text.push(b'(');
        let shown = if self.brief { arguments.len().min(BRIEF_ARGUMENTS) } else { arguments.len() };
        let mut after = if shown < arguments.len() { ",...)" } else { ")" };
        for &argument in arguments[..shown].iter().rev() {
            self.tasks
                .extend([Task::Punctuation(after), Task::Term(node.child(argument), ARGUMENT)]);
            after = ",";
        }
    }

    fn notation(&self, name: &str, arity: usize) -> Notation {
        let operators = self.machine.operators();
        let notation = match arity {
            _ if !self.uses_operators => None,
            1 => operators
                .prefix(name)
                .map(Notation::Prefix)
                .or_else(|| operators.postfix(name).map(Notation::Postfix)),
            2 => operators.infix(name).map(Notation::Infix),
            _ => None,
        };
        notation.unwrap_or(Notation::Functional)
    }

    fn is_bare_operator(&self, term: Term) -> bool {
        matches!(term.view(), View::Atom(name) if self.machine.operators().is_operator(self.machine.atoms.name(name)))
    }

    fn priority_of(&self, term: Term) -> u16 {
        match term.view() {
            View::Structure(name, arguments) => {
                match self.notation(self.machine.atoms.name(name), arguments.len()) {
                    Notation::Prefix(operator)
                    | Notation::Infix(operator)
                    | Notation::Postfix(operator) => operator.priority,
                    Notation::Functional => 0,
                }
            }
            _ => 0,
        }
    }

    /// False where functional notation is clearer: `-(1)` is no number, and `-(a+b)` needs no space.
    fn suits_prefix(&self, name: Atom, operator: Operator, operand: Term) -> bool {
        let is_unsigned_number = match operand.view() {
            View::Integer(value) => value >= 0,
            View::Float(value) => value.is_sign_positive(),
            View::BigInteger(digits) => !digits.negative,
            _ => false,
        };
        let priority = self.priority_of(operand);
        let needs_brackets = priority > operator.right() && priority <= ARGUMENT;
        !(needs_brackets || is_unsigned_number && matches!(name, Atom::MINUS | Atom::PLUS))
    }

    /// Puts brackets around the tasks that are pushed next.
    fn bracket(&mut self, needed: bool) {
        if needed {
            self.token("(");
            self.tasks.push(Task::Punctuation(")"));
        }
    }

    fn infix(&mut self, name: &str) {
        if matches!(name, "," | "|" | ";")
            || name.chars().all(spelling::is_symbol) && !spelling::needs_quotes(name)
        {
            self.token(name);
        } else {
            self.text.push(b' ');
            self.atom(name);
            self.text.push(b' ');
        }
    }

    fn any_atom(&mut self, atom: Atom) {
        let name = self.machine.atoms.bytes(atom);
        if !self.quoted {
            return self.constant(name, None);
        }
        match str::from_utf8(name) {
            Ok(name) => self.atom(name),
            Err(_) => self.constant(name, Some('\'')),
        }
    }

    fn atom(&mut self, name: &str) {
        let is_quoted = self.quoted && spelling::needs_quotes(name);
        self.constant(name.as_bytes(), is_quoted.then_some('\''));
    }

    fn string(&mut self, text: &[u8]) {
        self.constant(text, self.quoted.then_some('"'));
    }

    fn constant(&mut self, text: &[u8], quote: Option<char>) {
        let cut = if self.brief { characters::offset(text, BRIEF_CONSTANT) } else { text.len() };
        if cut < text.len() {
            let shortened = [&text[..cut], b"..."].concat();
            return self.bytes(&spelling::quote_bytes(&shortened, quote.unwrap_or('\'')));
        }
        match quote {
            Some(quote) => self.bytes(&spelling::quote_bytes(text, quote)),
            None => self.bytes(text),
        }
    }

    fn append(&mut self, punctuation: &str) {
        self.text.extend_from_slice(punctuation.as_bytes());
    }

    fn token(&mut self, token: &str) {
        self.bytes(token.as_bytes());
    }

    /// Adds a token, after a space if it would otherwise be read together with the one before.
    fn bytes(&mut self, token: &[u8]) {
        let prefix = self.prefix.take();
        if let (Some(last), Some(first)) = (Character::last(&self.text), Character::first(token)) {
            let (last, first) = (last.guess(), first.guess());
            let changes_meaning = match prefix {
                Some("-" | "+") => first == '(' || first.is_ascii_digit(),
                Some(_) => first == '(' || spelling::is_alphanumeric(last),
                None => false,
            };
            if changes_meaning || spelling::would_merge(last, first) {
                self.text.push(b' ');
            }
        }
        self.text.extend_from_slice(token);
    }
}
