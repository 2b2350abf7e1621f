//! The writer's spelling, and that what it writes reads back.

use lfcc_abi::Atom;
use lfcc_rt_builtins::writer::{Style, Writer};
use lfcc_rt_core::{Allocate, Term};

use super::{Fixture, check, random_term};

#[test]
fn terms_are_spelled_as_iso_prolog_spells_them() {
    let mut fixture = Fixture::new();
    for text in [
        "1-(2-3)",
        "1-2-3",
        "1- -1",
        "-(1)",
        "- -1",
        "-a",
        "- -a",
        "-(a+b)",
        "- (a,b)",
        "- 1^2",
        "(-a)^2",
        "a mod (b+c)",
        "(\\+a)",
        "(a= \\b)",
        "(p,q)",
        "(a:-b,c;d)",
        "f((a,b),-,[-])",
        "(-)-(-)",
        "(<)",
        "[a|b]",
        "{a,b}",
        "'Hello world'",
        "\"a\\nb\"",
        "1.0e22",
        "-0.0",
        "f(_G1,_G2,_G1)",
        "2 squared",
        "'[]'(a)",
    ] {
        let term = fixture.term(text);
        assert_eq!(fixture.show(term), text);
    }
}

#[test]
fn what_is_written_reads_back() {
    let (mut fixture, mut random) = (Fixture::new(), fastrand::Rng::with_seed(1));
    for _ in 0..20_000 {
        let term = random_term(&mut fixture.worker, &mut random, 3);
        let text = fixture.show(term);
        let read = fixture.term(&text);
        assert!(
            fixture.worker.identical(term, read).is_ok(),
            "{text} came back as {}",
            fixture.show(read)
        );
    }
}

#[test]
fn cycles_are_refused_and_sharing_is_not() {
    check(&[
        ("X = f(X)", "X = <cyclic>"),
        ("X = [1,2,3|_Y], _Y = [4,5,6|_Y]", "X = <cyclic>"),
        ("X = [a,g(b,X)-1]", "X = <cyclic>"),
        ("X = f(_Y,g(_Y),_Y), _Y = [h(1)]", "X = f([h(1)],g([h(1)]),[h(1)])"),
        ("_X = [a|_X], write(_X)", "error"),
    ]);
}

#[test]
fn a_deep_term_needs_no_native_stack() {
    let mut fixture = Fixture::new();
    let deep = (0..300_000)
        .fold(Term::NIL, |inner, _| fixture.worker.compound(Atom::PLUS, &[inner, Term::small(1)]));
    let mut writer = Writer::new(&fixture.worker.machine);
    assert_eq!(
        writer.write(deep, Style::PLAIN).ok(),
        Some(format!("[]{}", "+1".repeat(300_000)).into())
    );
    assert_eq!(writer.abbreviate(deep, &[]), "... +1+1+1+1+1+1+1+1");
}

#[test]
fn abbreviation_ends_on_cycles() {
    let mut fixture = Fixture::new();
    fixture.run("L = [1|L], T = f(T,T,T,T,T,T)");
    let [list, tree] = ["L", "T"].map(|name| fixture.term(name));
    let mut writer = Writer::new(&fixture.worker.machine);
    assert_eq!(writer.abbreviate(list, &[]), "[1,1,1,1,1,1,1,1|...]");
    assert!(writer.abbreviate(tree, &[]).len() < 400);
}
