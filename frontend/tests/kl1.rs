//! What faulty KL1 programs are told.

use lfcc_frontend::{Dialect, Input, Options, load};

fn messages(text: &str, dialect: Dialect) -> Vec<String> {
    let input = Input { name: "a".to_owned(), text: text.to_owned(), dialect };
    let loaded = load(vec![input], &Options::default());
    loaded.diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect()
}

#[test]
fn each_fault_gets_one_message() {
    let deep = format!("p :- {}true{}.", "( true -> ".repeat(300), " )".repeat(300));
    let wide = format!("p(X) :- {} | true.", ["( X = a ; X = b )"; 11].join(", "));
    for (text, expected) in [
        (":- inline:\"#include <stdio.h>\". p.", "inline C code is not supported"),
        ("p(X) :- inline:\"f(%0);\":[X+int] | true.", "inline C code is not supported"),
        ("p(X) :- generic:new(window, X).", "objects defined in C, such as `window`"),
        ("p :- q.", "undefined relation `q/0`"),
        ("p :- q | true. q.", "`q/0` cannot be in a KL1 guard"),
        ("p(X) :- generic:open(X):_ | true.", "`open/2` cannot be in a KL1 guard"),
        ("p :- ( p ; true -> p ).", "has no guard"),
        ("p(X) :- X.", "a variable cannot be a goal"),
        ("p(2#\"12\").", "not a number in radix 2"),
        ("p(\"\\377\").", "must be valid UTF-8"),
        ("p(\"\\x100\").", "invalid escape"),
        ("p-S :- ( S += 1 ; true ) | true.", "cannot update an argument pair"),
        (":- with(a = 1). p.", "expected a constant's definition"),
        (":- op(700, xfx, ~>). p.", "no effect in KL1"),
        ("p :- '$guard':'$arguments'(_).", "unknown module"),
        (&deep, "nest more than 200 deep"),
        (&wide, "more than 1024 alternatives"),
    ] {
        let found = messages(text, Dialect::Kl1);
        assert!(matches!(&found[..], [only] if only.contains(expected)), "{text}: {found:?}");
    }
}

#[test]
fn only_kl1_sees_the_builtin_module_unqualified() {
    let none: [&str; 0] = [];
    assert_eq!(messages("p(V) :- new_vector(V, 3).", Dialect::Kl1), none);
    assert_eq!(messages("p(V) :- builtin:new_vector(V, 3).", Dialect::Lf), none);
    assert_eq!(
        messages("p(V) :- new_vector(V, 3).", Dialect::Lf),
        ["undefined relation `new_vector/2`"]
    );
}
