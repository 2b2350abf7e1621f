//! Finds the predicates that SWI-Prolog text defines. It looks only at heads and declarations, so it
//! needs to know neither the operators of Prolog's libraries nor whether the bodies are well formed.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::tokens::{self, Token};

const DECLARATIONS: &[&str] =
    &["dynamic", "table", "discontiguous", "multifile", "thread_local", "chr_constraint"];

#[derive(Default)]
pub struct Found {
    pub predicates: BTreeSet<(String, usize)>,
    /// Every atom and functor.
    pub names: BTreeSet<String>,
    /// The priority of each operator that the text declares.
    operators: FxHashMap<String, usize>,
    module: Option<String>,
}

pub fn file(text: &str) -> Found {
    let mut found = Found::default();
    for clause in tokens::clauses(text) {
        match (clause.directive(), clause.tokens.as_slice()) {
            (Some(body), _) => found.directive(body),
            (None, [Token::Atom(name)]) if name == "end_of_file" => break,
            (None, tokens) => found.clause(tokens),
        }
        for name in clause.tokens.iter().filter_map(name_of) {
            if !found.names.contains(name) {
                found.names.insert(name.to_owned());
            }
        }
    }
    found
}

/// The name in each `encoding/1` directive, and the offset from which it holds.
pub fn declared_encodings(bytes: &[u8]) -> Vec<(usize, String)> {
    let ascii: String =
        bytes.iter().map(|&byte| if byte.is_ascii() { byte as char } else { 'x' }).collect();
    if !ascii.contains("encoding") {
        return Vec::new();
    }
    let declared = |clause: tokens::Clause| match without_parentheses(clause.directive()?) {
        [Token::Functor(name), Token::Atom(encoding), Token::Close] if name == "encoding" => {
            Some((clause.end, encoding.clone()))
        }
        _ => None,
    };
    tokens::clauses(&ascii).filter_map(declared).collect()
}

impl Found {
    fn clause(&mut self, clause: &[Token]) {
        let clause = without_parentheses(clause);
        let neck = outermost(clause).find_map(|(at, token)| match name_of(token)? {
            neck @ (":-" | "=>" | "-->" | "==>") => Some((at, neck)),
            _ => None,
        });
        let (end, neck) = neck.unwrap_or((clause.len(), ":-"));
        let mut head = without_parentheses(&clause[..end]);
        // A guard or a pushback list follows the comma. In any other clause it is an error.
        if let Some((comma, _)) = outermost(head).find(|(_, token)| **token == Token::Comma) {
            head = if neck == ":-" { &[] } else { &head[..comma] };
        }
        if let [Token::Atom(module), Token::Atom(colon), rest @ ..] = head
            && colon == ":"
        {
            head = if self.is_this_module(module) { without_parentheses(rest) } else { &[] };
        }
        let hidden = if matches!(neck, "-->" | "==>") { 2 } else { 0 };
        if let Some((name, arity)) = self.head(head) {
            self.predicates.insert((name.to_owned(), arity + hidden));
        }
    }

    fn is_this_module(&self, module: &str) -> bool {
        module == "user" || self.module.as_deref() == Some(module)
    }

    fn head<'a>(&self, head: &'a [Token]) -> Option<(&'a str, usize)> {
        let parts: Vec<(usize, &Token)> = outermost(head).collect();
        match parts.as_slice() {
            [(_, Token::Atom(name))] => return Some((name, 0)),
            [(_, Token::Functor(name))] => return Some((name, arity(&head[1..]))),
            _ => {}
        }
        let declared = parts.iter().enumerate().filter_map(|(index, (_, token))| {
            let name = name_of(token)?;
            Some((*self.operators.get(name)?, index, name))
        });
        match (declared.max(), parts.as_slice()) {
            (Some((_, index, name)), _) => {
                let has_right =
                    index + 1 < parts.len() || matches!(parts[index].1, Token::Functor(_));
                Some((name, usize::from(index > 0) + usize::from(has_right)))
            }
            // An operator of Prolog or of one of its libraries.
            (None, [_, (_, Token::Atom(name)), _]) => Some((name, 2)),
            // A missing full stop, say. The predicate is still meant.
            (None, [(_, Token::Functor(name)), ..]) => Some((name, arity(&head[1..]))),
            _ => None,
        }
    }

    fn directive(&mut self, body: &[Token]) {
        for at in (0..body.len()).filter(|&at| name_of(&body[at]) == Some("op")) {
            if let [Token::Integer(priority), Token::Comma, _, Token::Comma, names @ ..] =
                &body[at + 1..]
            {
                let names = names.iter().take_while(|token| **token != Token::Close);
                self.operators
                    .extend(names.filter_map(name_of).map(|name| (name.to_owned(), *priority)));
            }
        }
        let body = without_parentheses(body);
        if let [Token::Functor(name), Token::Atom(module), exports @ ..] = body
            && name == "module"
        {
            self.module = Some(module.clone());
            return self.indicators(exports);
        }
        for (at, token) in outermost(body) {
            let rest = &body[at + 1..];
            match token {
                Token::Functor(name) if DECLARATIONS.contains(&name.as_str()) => {
                    self.indicators(inside(rest));
                }
                Token::Atom(name) if DECLARATIONS.contains(&name.as_str()) => {
                    return self.indicators(rest);
                }
                _ => {}
            }
        }
    }

    /// Every `name/arity` and `name//arity`. A table with modes has clauses, which are found anyway.
    fn indicators(&mut self, tokens: &[Token]) {
        for end in 0..=tokens.len() {
            let (before, name, slash, arity) = match &tokens[..end] {
                [before @ .., Token::Atom(name), Token::Atom(slash), Token::Integer(arity)]
                | [
                    before @ ..,
                    Token::Open('('),
                    Token::Atom(name),
                    Token::Close,
                    Token::Atom(slash),
                    Token::Integer(arity),
                ] => (before, name, slash, *arity),
                _ => continue,
            };
            let is_foreign = matches!(before, [.., Token::Atom(module), Token::Atom(colon)]
                if colon == ":" && !self.is_this_module(module));
            // Prolog allows no more arguments than this in a predicate.
            if !is_foreign && arity <= 1024 && matches!(slash.as_str(), "/" | "//") {
                self.predicates.insert((name.clone(), arity + 2 * (slash.len() - 1)));
            }
        }
    }
}

fn name_of(token: &Token) -> Option<&str> {
    match token {
        Token::Atom(name) | Token::Functor(name) => Some(name),
        _ => None,
    }
}

/// How a token changes the number of open brackets.
fn nesting(token: &Token) -> isize {
    match token {
        Token::Open(_) | Token::Functor(_) => 1,
        Token::Close => -1,
        _ => 0,
    }
}

/// The tokens that no bracket encloses, with their positions.
fn outermost(tokens: &[Token]) -> impl Iterator<Item = (usize, &Token)> {
    let mut depth = 0;
    tokens.iter().enumerate().filter(move |(_, token)| {
        let is_outside = depth == 0;
        depth += nesting(token);
        is_outside
    })
}

/// Of the tokens after an opening bracket, those before the one that closes it.
fn inside(tokens: &[Token]) -> &[Token] {
    let close = outermost(tokens).find(|(_, token)| **token == Token::Close);
    &tokens[..close.map_or(tokens.len(), |(at, _)| at)]
}

fn arity(after_functor: &[Token]) -> usize {
    let arguments = inside(after_functor);
    let commas = outermost(arguments).filter(|(_, token)| **token == Token::Comma).count();
    commas + usize::from(!arguments.is_empty())
}

fn without_parentheses(tokens: &[Token]) -> &[Token] {
    match tokens {
        [Token::Open('('), rest @ ..] if inside(rest).len() + 1 == rest.len() => inside(rest),
        _ => tokens,
    }
}

#[cfg(test)]
mod tests {
    fn predicates(text: &str) -> String {
        let found = super::file(text).predicates;
        found.iter().map(|(name, arity)| format!("{name}/{arity}")).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn every_kind_of_clause_defines_its_head() {
        assert_eq!(predicates("a. b(1, f(2, 3), [4, 5]). c(X) :- d(X), e."), "a/0 b/3 c/1");
        assert_eq!(predicates("a --> b. c(X), [x] --> d(X). e:-(f;g)."), "a/2 c/3 e/0");
        assert_eq!(predicates("a(X), X > 0 => b. c(_) => d. (e(_) :- f)."), "a/1 c/1 e/1");
        assert_eq!(
            predicates("user:a(1). other:b(1). 'it''s\\x41\\'(1). été."),
            "a/1 it'sA/1 été/0"
        );
    }

    #[test]
    fn operators_can_be_heads() {
        let text = ":- op(700, xfx, likes), op(200, fy, [very, so]).
            a likes very b. so X :- p(X). X #> Y :- q(X, Y).";
        assert_eq!(predicates(text), "#>/2 likes/2 so/1");
    }

    #[test]
    fn declarations_define_predicates_without_clauses() {
        let text = ":- module(m, [a/1]). :- dynamic b/1, c//1, m:d/0, other:no/1.
            :- dynamic([(e)/2]), use_module(library(lists), [no/2]). :- table f/3 as subsumptive.";
        assert_eq!(predicates(text), "a/1 b/1 c/3 d/0 e/2 f/3");
    }

    #[test]
    fn quotes_and_comments_hide_what_they_hold() {
        let text = r#"#!/usr/bin/env swipl
            a(0'., 0''', 0'\', 0'", 16'FF, 1.5e3, "no. no(1). ", `no. `, 'no. \' no. ').
            % no.
            /* no. */ b(X) :- X = _{k: 1}.k, X =.. [_], X = {|string||no's. no. |}.% no.
            c. end_of_file. no."#;
        assert_eq!(predicates(text), "a/9 b/1 c/0");
    }

    #[test]
    fn flags_change_the_syntax_of_later_clauses() {
        let after = |flag, text| predicates(&format!(":- set_prolog_flag({flag}).\n{text}"));
        assert_eq!(after("character_escapes, false", r"a('\', 0'\). b('\')."), "a/2 b/1");
        assert_eq!(after("back_quotes, symbol_char", "a(`). b(`)."), "a/1 b/1");
        assert_eq!(after("var_prefix, true", "Big(_x). Plain. _no(1)."), "Big/1 Plain/0");
        assert_eq!(after("allow_variable_name_as_functor, true", "Big(X). No."), "Big/1");
        assert_eq!(predicates("a :- set_prolog_flag(var_prefix, true). No(1)."), "a/0");
    }

    #[test]
    fn an_error_loses_no_later_clause() {
        assert_eq!(
            predicates("a(1 :- . b(2)). x, y. c(3) d(4).\ne('. \n). f."),
            "a/1 b/1 c/1 e/1 f/0"
        );
    }

    #[test]
    fn every_prefix_of_a_text_can_be_scanned() {
        let text = r"é(0'\x41\, '\u00e9é\Ué', 36'z) --> {|a||b|}, /* c */ ). :- op(1, a, [b]). :- table (a)//1.";
        let counts = text.char_indices().map(|(end, _)| super::file(&text[..end]).predicates.len());
        assert_eq!(counts.max(), Some(2));
    }
}
