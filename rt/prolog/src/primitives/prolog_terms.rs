//! Terms as they pass to and from `lib/prolog_server.pl`. Both forms are flat, with each functor before
//! its arguments, so no depth of nesting troubles a reader, and no operator or flag changes a meaning.
//!
//! To Prolog goes `Count-[Token,...]` in ASCII. A token is a number, a string, `[]`, `a(Atom)`, `l` for
//! a list cell, `c(Name,Arity)`, or `v(N)` for one of the `Count` variables.
//!
//! From Prolog comes a line of tokens that each begin with a letter. `i`, `f` and `v` have a number and
//! a space. `a` and `s` have a length in characters, a space and the text; `A` and `S` take a list of
//! codes instead. `n` is `[]` and `l` a list cell. `c` has an arity and a space, and takes a name first.

use std::fmt::Write;

use lfcc_abi::Atom;
use lfcc_abi::layout::functor::MAX_ARITY;
use lfcc_rt_core::path::{self, Path};
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};
use rustc_hash::FxHashMap;

/// More than the bytes of heap that one byte of a line can become.
const EXPANSION: usize = 16;

fn quoted(text: &str, quote: char) -> String {
    let mut spelling = String::from(quote);
    for character in text.chars() {
        match character {
            ' '..='~' if character != quote && character != '\\' => spelling.push(character),
            _ => _ = write!(spelling, "\\x{:x}\\", character as u32),
        }
    }
    spelling.push(quote);
    spelling
}

/// `'$prolog_encode'(Term, Text, Variables)`: the term as it is now, and its variables in order.
pub fn encode(worker: &mut Worker, arguments: &[Term]) -> Step {
    let unfit = |what: &str| Stop::error(format!("{what} cannot pass to Prolog"));
    let name = |atom: Atom| match atom {
        Atom::NIL => "[]".to_owned(),
        _ => quoted(worker.machine.atoms.name(atom), '\''),
    };
    let (mut tokens, mut variables, mut numbers) =
        (String::new(), Vec::new(), FxHashMap::default());
    let mut pending = vec![(arguments[0], Path::ROOT)];
    while let Some((term, path)) = pending.pop() {
        let term = term.resolve();
        _ = match term.view() {
            // Another worker may have bound it since it was resolved.
            _ if term.is_variable() => {
                let number = numbers.entry(term).or_insert_with(|| {
                    variables.push(term);
                    variables.len()
                });
                write!(tokens, "v({number}),")
            }
            View::Variable(_) => unreachable!("the term is resolved"),
            View::Integer(value) => write!(tokens, "{value},"),
            View::BigInteger(digits) => write!(tokens, "{},", digits.to_big()),
            View::Float(value) => write!(tokens, "{value:.17e},"),
            View::Atom(atom) | View::Structure(atom, _)
                if str::from_utf8(worker.machine.atoms.bytes(atom)).is_err() =>
            {
                return Err(unfit("an atom that is not UTF-8"));
            }
            View::Atom(atom) => write!(tokens, "a({}),", name(atom)),
            View::String(text) => write!(tokens, "{},", quoted(text, '"')),
            View::Bytes(_) => return Err(unfit("a string that is not UTF-8")),
            View::List(..) => write!(tokens, "l,"),
            View::Structure(atom, parts) => write!(tokens, "c({},{}),", name(atom), parts.len()),
        };
        if !term.arguments().is_empty() {
            let path = path.enter(term).ok_or_else(|| unfit("a cyclic term"))?;
            pending.extend(term.arguments().iter().rev().map(|&part| (part, path)));
        }
        if !worker.has_room(tokens.len()) {
            return Err(unfit("a term whose text is too large for the heap"));
        }
    }
    tokens.pop();
    worker.charge(tokens.len() / 8);
    let text = worker.string(&format!("{}-[{tokens}]", variables.len()));
    let variables = worker.list(&variables, Term::NIL);
    holds(worker.unify(arguments[2], variables) && worker.unify(arguments[1], text))
}

/// `'$prolog_decode'(Line, Message)`: a line that cannot be read gives `broken(Reason)`.
pub fn decode(worker: &mut Worker, arguments: &[Term]) -> Step {
    let line = worker.bound(arguments[0])?.as_bytes().ok_or(Stop::Fail)?;
    worker.charge(line.len() / 4);
    let message = match str::from_utf8(line) {
        _ if !worker.has_room(line.len() * EXPANSION / 2) => {
            Err("an answer too large for the heap")
        }
        text => {
            text.ok().and_then(|text| read(worker, text)).ok_or("something that LF cannot read")
        }
    };
    let message = message.unwrap_or_else(|what| {
        let reason = worker.string(&format!("the Prolog process sent {what}"));
        worker.compound(worker.machine.atoms.intern("broken"), &[reason])
    });
    holds(worker.unify(arguments[1], message))
}

fn word<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let (word, after) = rest.split_once(' ')?;
    *rest = after;
    Some(word)
}

fn text_term(worker: &mut Worker, kind: u8, text: &str) -> Term {
    match kind {
        b'a' | b'A' => Term::atom(worker.machine.atoms.intern(text)),
        _ => worker.string(text),
    }
}

fn read(worker: &mut Worker, mut rest: &str) -> Option<Term> {
    let mut variables = FxHashMap::default();
    // Each open token has its letter, and where its parts begin and end among the finished terms.
    let (mut open, mut finished) = (Vec::<(u8, usize, usize)>::new(), Vec::new());
    while let Some(&kind) = rest.as_bytes().first() {
        rest = rest.get(1..)?;
        let mut expect = |count: usize| open.push((kind, finished.len(), finished.len() + count));
        match kind {
            b'l' => expect(2),
            b'A' | b'S' => expect(1),
            b'c' => expect(1 + word(&mut rest)?.parse().ok().filter(|&n: &usize| n <= MAX_ARITY)?),
            b'n' => finished.push(Term::NIL),
            b'i' => {
                let digits = word(&mut rest)?;
                finished.push(match digits.parse() {
                    Ok(value) => worker.integer(value),
                    Err(_) => worker.big_integer(&digits.parse().ok()?),
                });
            }
            b'f' => {
                let value =
                    word(&mut rest)?.parse().ok().filter(|value: &f64| value.is_finite())?;
                finished.push(worker.float(value));
            }
            b'v' => finished
                .push(*variables.entry(word(&mut rest)?).or_insert_with(|| worker.new_variable())),
            b'a' | b's' => {
                let length: usize = word(&mut rest)?.parse().ok()?;
                let mut starts = rest.char_indices().map(|(start, _)| start).chain([rest.len()]);
                let (text, after) = rest.split_at(starts.nth(length)?);
                finished.push(text_term(worker, kind, text));
                rest = after;
            }
            _ => return None,
        }
        while let Some((kind, start, _)) = open.pop_if(|&mut (_, _, end)| end == finished.len()) {
            let term = assemble(worker, kind, &finished[start..])?;
            finished.truncate(start);
            finished.push(term);
        }
    }
    finished.pop().filter(|_| open.is_empty() && finished.is_empty())
}

fn assemble(worker: &mut Worker, kind: u8, parts: &[Term]) -> Option<Term> {
    match (kind, parts[0].view()) {
        (b'l', _) => Some(worker.cons(parts[0], parts[1])),
        (b'c', View::Atom(name)) => Some(worker.compound(name, &parts[1..])),
        (b'c', _) => None,
        _ => {
            let character = |code: &Term| char::from_u32(code.as_small()?.try_into().ok()?);
            let text: Option<String> = path::elements(parts[0])?.iter().map(character).collect();
            Some(text_term(worker, kind, &text?))
        }
    }
}
