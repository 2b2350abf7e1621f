//! Writes the parts of a random program in one dialect. It draws no random numbers, so a seed gives
//! the same program in each.

use super::{Generator, QUERIES, Scope, list};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Lf,
    /// LF with no strings, and a relation in place of each conditional: the reference for the next two.
    PlainLf,
    Ghc,
    Parlog,
}

const PRELUDE: &str = "\
later(0, X, Value) :- true | X = Value.
later(N, X, Value) :- N > 0 | M := N - 1, later(M, X, Value).
late(X, Value) :- true | sleep(0, Done), after(Done, X, Value).
after(Signal, X, Value) :- wait(Signal) | X = Value.
halves(X, Y, A, B) :- true | A = g(X, _), B = g(_, Y).
spin :- true | spin.
simple(X) :- atomic(X) | true.
simple(f(X)) :- simple(X) | true.
has_integer(X) :- integer(X) | true.
has_integer([X|_]) :- has_integer(X) | true.
has_integer([_|X]) :- has_integer(X) | true.
has_integer(g(X, _)) :- true | has_integer(X).
";
const PRELUDE_MODES: &str =
    "later(?, ^, ?), late(^, ?), after(?, ^, ?), halves(?, ?, ^, ^), simple(?), has_integer(?)";

impl Dialect {
    pub fn extension(self) -> &'static str {
        match self {
            Dialect::Lf | Dialect::PlainLf => "lf",
            Dialect::Ghc => "ghc",
            Dialect::Parlog => "par",
        }
    }

    pub(super) fn matching(self, subject: &str, pattern: &str) -> String {
        match self {
            Dialect::Lf | Dialect::PlainLf => format!("{subject} => {pattern}"),
            Dialect::Ghc => format!("{subject} = {pattern}"),
            Dialect::Parlog => format!("{pattern} <= {subject}"),
        }
    }

    pub(super) fn relation(self, groups: &[Vec<String>]) -> String {
        let separator = if self == Dialect::Ghc { ".\notherwise.\n" } else { " ;\n" };
        Vec::from_iter(groups.iter().map(|group| group.join(".\n"))).join(separator) + ".\n"
    }
}

fn conjunction(goals: &[String]) -> String {
    if goals.is_empty() { "true".to_owned() } else { goals.join(", ") }
}

impl Generator {
    /// The program that has these relations and queries.
    pub(super) fn spell_program(&self, relations: &str) -> String {
        let mut text = format!("{PRELUDE}{relations}{}", self.choosers.concat());
        if self.dialect == Dialect::Parlog {
            let relations = self.relations.iter().enumerate().map(|(index, signature)| {
                let marks = [vec!["?"; signature.inputs], vec!["^"; signature.outputs]].concat();
                format!("p{index}({})", marks.join(", "))
            });
            let queries = (0..QUERIES).map(|index| format!("q{index}(^)"));
            text += &format!("mode {PRELUDE_MODES}, {}.\n", list(relations.chain(queries)));
        }
        if self.dialect == Dialect::Lf { text } else { text.replace("\"s\"", "s") }
    }

    /// A clause of the newest relation. The body has a goal `OutN = Term` for each output.
    pub(super) fn clause(&self, patterns: &[String], guard: &[String], body: &[String]) -> String {
        let (newest, mut body) = (self.relations.len() - 1, body.to_vec());
        let is_parlog = self.dialect == Dialect::Parlog;
        let outputs = (0..self.relations[newest].outputs).map(|output| {
            let start = format!("Out{output} = ");
            match body.iter().position(|goal| goal.starts_with(&start)) {
                Some(at) if is_parlog => body.remove(at).split_off(start.len()),
                _ => format!("Out{output}"),
            }
        });
        let head = list(patterns.iter().cloned().chain(outputs));
        let (neck, bar) = if is_parlog { ("<-", ":") } else { (":-", "|") };
        format!("p{newest}({head}) {neck} {} {bar} {}", conjunction(guard), conjunction(&body))
    }

    /// Each arm is a condition and a body, and the last condition is empty.
    pub(super) fn spell_conditional(
        &mut self,
        arms: &[(Vec<String>, Vec<String>)],
        scope: &Scope,
    ) -> String {
        let arms = arms.iter().map(|(condition, body)| (conjunction(condition), conjunction(body)));
        if self.dialect != Dialect::PlainLf {
            let mut arms = Vec::from_iter(arms);
            let (_, last) = arms.pop().unwrap();
            let arms = arms.iter().map(|(condition, body)| format!("{condition} -> {body} ; "));
            return format!("( {}{last} )", String::from_iter(arms));
        }
        let call = format!("c{}({})", self.choosers.len(), scope.terms.join(", "));
        let clauses = arms.map(|(guard, body)| vec![format!("{call} :- {guard} | {body}")]);
        self.choosers.push(self.dialect.relation(&Vec::from_iter(clauses)));
        call
    }
}
