//! Parlog's spellings: `<-`, `:` for the bar, and mode declarations.

use crate::lexer::{Token, TokenKind};
use crate::{Operators, Term, TermKind};

fn name<'a>(token: &'a Token<'_>) -> Option<&'a str> {
    match &token.kind {
        TokenKind::Name(name) => Some(name),
        _ => None,
    }
}

/// Rewrites the `<-` of a clause to `:-`, and its `:` to `|` if it has no `|`.
pub fn respell(tokens: &mut [Token<'_>]) {
    let mut nesting = 0usize;
    let mut outermost = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.kind {
            TokenKind::Open(_) => nesting += 1,
            TokenKind::Close(_) => nesting = nesting.saturating_sub(1),
            _ if nesting == 0 && at > 0 => outermost.push(at),
            _ => {}
        }
    }
    let is_neck = |&at: &usize| matches!(name(&tokens[at]), Some(":-" | "<-"));
    let Some(neck) = outermost.iter().copied().find(is_neck) else { return };
    tokens[neck].kind = TokenKind::Name(":-".into());
    if outermost.iter().any(|&at| tokens[at].kind == TokenKind::Bar) {
        return;
    }
    outermost.retain(|&at| at > neck && name(&tokens[at]) == Some(":"));
    let spaced = |&&at: &&usize| tokens[at].after_layout || tokens[at + 1].after_layout;
    let follows_guard = |&&at: &&usize| match (&tokens[at - 1].kind, &tokens[at + 1].kind) {
        (TokenKind::Name(word), _) => word == "true" || word == "otherwise",
        (TokenKind::Variable(_), after) => matches!(after, TokenKind::Name(_)),
        _ => true,
    };
    if let Some(&bar) = outermost.iter().find(spaced).or(outermost.iter().find(follows_guard)) {
        tokens[bar].kind = TokenKind::Bar;
    }
}

/// Whether the tokens begin `mode name` or `:- mode name`.
pub fn declares_modes(tokens: &[Token<'_>], operators: &Operators) -> bool {
    let start = usize::from(tokens.first().and_then(name) == Some(":-"));
    let [word, relation, next, ..] = &tokens[start..] else { return false };
    name(word) == Some("mode")
        && operators.prefix("mode").is_none()
        && name(relation).is_some_and(|relation| {
            operators.infix(relation).is_none() || relation != ":-" && next.opens_arguments()
        })
}

/// The table under which `mode app(front?, back?, whole^)` is a term.
pub fn mode_operators() -> Operators {
    let mut operators = Operators::default();
    let marks =
        [(0, "xfy", "^"), (700, "xf", "^"), (700, "xf", "?"), (700, "fx", "^"), (700, "fx", "?")];
    for (priority, kind, name) in marks.into_iter().chain([(1150, "fx", "mode")]) {
        operators.declare(priority, kind, name).expect("no mark is both infix and postfix");
    }
    operators
}

/// Gives `mode ...` the form of `:- mode ...`. Only then do the two have the same span.
pub fn as_directive(term: Term) -> Term {
    match term.callable() {
        Some(("mode", [_])) => {
            Term { span: term.span, kind: TermKind::Compound(":-".to_owned(), vec![term]) }
        }
        _ => term,
    }
}
