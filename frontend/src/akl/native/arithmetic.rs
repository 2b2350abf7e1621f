//! AKL's expressions as LF's.

use lfcc_syntax::{Term, TermKind};

/// The functions that LF lacks, or has with another meaning.
pub(in crate::akl) const DIFFERENT: &[&str] = &[
    "/", "mod", "#", "integer", "pow", "fabs", "ceil", "floor", "log10", "asinh", "acosh", "atanh",
];

/// Nothing if LF has no such function.
pub(super) fn expression(term: &Term) -> Option<Term> {
    let TermKind::Compound(name, arguments) = &term.kind else {
        return (!matches!(term.kind, TermKind::List(..))).then(|| term.clone());
    };
    let mut arguments = arguments.iter().map(expression).collect::<Option<Vec<Term>>>()?;
    let apply = |name: &str, arguments| Term {
        kind: TermKind::Compound(name.to_owned(), arguments),
        span: term.span,
    };
    if let ("/", 2) | ("fabs", 1) = (name.as_str(), arguments.len()) {
        arguments[0] = apply("float", vec![arguments[0].clone()]);
    }
    let name = match (name.as_str(), arguments.len()) {
        ("/", 2) => "/",
        ("mod", 2) => "rem",
        ("#", 2) => "xor",
        ("integer", 1) => "truncate",
        ("pow", 2) => "**",
        ("fabs", 1) => "abs",
        (name, _) if DIFFERENT.contains(&name) => return None,
        (name, _) => name,
    };
    Some(apply(name, arguments))
}
