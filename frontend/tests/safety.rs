//! Which guards get a warning, and which wards are removed.

use lfcc_abi::Primitive;
use lfcc_frontend::program::{Goal, GoalKind};
use lfcc_frontend::{Dialect, Input, Loaded, Options, load};

const RELATIONS: &str = "
    set(X, V) :- true | X = V.
    look(X) :- wait(X) | true.
    same(X, X) :- true | true.
    last([X], R) :- true | R = X.
    last([_,Y|T], R) :- true | last([Y|T], R).
    deepest([X], R) :- true | R = X.
    deepest([_,Y|T], R) :- deepest([Y|T], V) | V = R.
    wrap(X, R) :- true | R = f(X).
    both(X, A, B) :- true | A = X, B = A.
    even([], _) :- true | true.
    even([_|T], X) :- true | odd(T, X).
    odd([], X) :- true | X = odd.
    odd([_|T], X) :- true | even(T, X).
    fill([X|_]) :- true | X = 1.
";

fn compile(clause: &str, dialect: Dialect) -> (String, Loaded) {
    let text = format!("{clause}.\n{RELATIONS}");
    let input = Input { name: "test".to_owned(), text: text.clone(), dialect };
    let loaded = load(vec![input], &Options::default());
    assert!(!loaded.has_errors(), "{clause}: {:?}", loaded.diagnostics);
    (text, loaded)
}

/// The goals that are warned of, each with the variable that is named.
fn blamed(clause: &str) -> String {
    let (text, loaded) = compile(clause, Dialect::Lf);
    let warnings = loaded.diagnostics.iter().filter_map(|warning| {
        let variable = warning.message.strip_prefix("this guard may bind its caller's ")?;
        let span = warning.span?;
        Some(format!("{} {variable}", &text[span.start as usize..span.end as usize]))
    });
    warnings.collect::<Vec<_>>().join("; ")
}

/// How many variables the ward of the first clause still protects, if it has one.
fn protected(clause: &str, dialect: Dialect) -> Option<usize> {
    let program = compile(clause, dialect).1.program;
    let relation = program.relations.iter().find(|it| program.atoms.name(it.name) == "p");
    let guard = &relation.unwrap().groups[0][0].guard;
    let count = guard.iter().find_map(|goal| match &goal.kind {
        GoalKind::Primitive(Primitive::Ward | Primitive::HiddenWard, arguments) => {
            let mut count = 0;
            arguments[0].for_each_variable(&mut |_| count += 1);
            Some(count)
        }
        _ => None,
    });
    let is_satisfy = |goal: &Goal| matches!(goal.kind, GoalKind::Sequence(_));
    assert_eq!(count.is_some(), guard.iter().any(is_satisfy), "{clause}");
    count
}

const SAFE: &[&str] = &[
    "look(L)",
    "last(L, X), X > M",
    "deepest(L, X), look(X)",
    "wrap(L, X), X => f(Y), look(Y)",
    "both(L, X, Y), same(X, Y)",
    "even(L, X), look(X)",
    "length(L, 3), append(L, M, X), reverse(X, Y), look(Y)",
    "length(L, N), set(N, 3)",
    "set(X, L), look(X)",
    "X = f(Y), Y = L, look(X)",
    "L => [X|_], look(X)",
    "functor(L, F, N), arg(N, L, A), look(F-A)",
    "L =.. [F|As], look(F-As)",
    "not(look(L)), call(look(M), S), look(S)",
];

const UNSAFE: &[(&str, &str)] = &[
    ("L = []", "L = [] `L`"),
    ("M := 1", "M := 1 `M`"),
    ("look(M), set(L, 1)", "set(L, 1) `L`"),
    ("fill(L)", "fill(L) `L`"),
    ("fill([M])", "fill([M]) `M`"),
    ("last(L, 9)", "last(L, 9) `L`"),
    ("last(L, X), X = 9", "X = 9 `L`"),
    ("X = 9, deepest(L, X)", "X = 9 `L`"),
    ("last(L, X), last([1], X)", "last([1], X) `L`"),
    ("wrap(L, X), X = f(Y), Y = 1", "X = f(Y) `L`"),
    ("both(L, _, Y), fill(Y)", "fill(Y) `L`"),
    ("even([a], M)", "even([a], M) `M`"),
    ("append([], M, X), fill(X)", "fill(X) `M`"),
    ("arg(1, L, A), fill(A)", "fill(A) `L`"),
    ("functor(L, f, 2)", "functor(L, f, 2) `L`"),
    ("call(L)", "L `L`"),
    ("call(fill(L), _)", "fill(L) `L`"),
];

#[test]
fn safe_guards_get_no_warning_and_no_ward() {
    for guard in SAFE {
        let clause = format!("p(L, M) :- {guard} | true");
        assert_eq!(blamed(&clause), "", "{guard}");
        assert_eq!(protected(&clause, Dialect::Ghc), None, "{guard}");
    }
}

#[test]
fn unsafe_guards_get_a_warning_or_keep_their_ward() {
    for (guard, expected) in UNSAFE {
        let clause = format!("p(L, M) :- {guard} | true");
        assert_eq!(blamed(&clause), *expected, "{guard}");
        let warded = format!("p(P, Q) :- ward(P-Q, L-M, C), satisfy(({guard}), C) | true");
        assert_eq!(blamed(&warded), "", "{guard}");
        assert_eq!(protected(&warded, Dialect::Lf), Some(2), "{guard}");
    }
}

#[test]
fn a_ward_protects_only_until_it_is_released() {
    let warded = "ward(L, K, C), satisfy(last(K, X), C)";
    assert_eq!(blamed(&format!("p(L) :- {warded} | X = 9")), "");
    assert_eq!(blamed(&format!("p(L) :- {warded}, X = 9 | true")), "X = 9 `L`");
    assert_eq!(blamed(&format!("p(L) :- q(L) | true. q(L) :- {warded} | X = 9")), "q(L) `L`");
    assert_ne!(blamed("p(L) :- ward(L, K, C), satisfy(fill(K), C), C = true | true"), "");
}

#[test]
fn a_guard_of_a_callee_is_not_the_only_writer_of_its_output() {
    let callee = "q(L, X) :- X = L | true. q(_, X) :- X = 1 | true";
    assert!(blamed(&format!("p(L) :- q(L, _) | true. {callee}")).starts_with("q(L, _) `L`"));
}

#[test]
fn only_the_pairs_that_matter_are_kept() {
    let ghc = |guard: &str| protected(&format!("p(L, M) :- {guard} | true"), Dialect::Ghc);
    assert_eq!(ghc("look(L), fill(M)"), Some(1));
    assert_eq!(ghc("same(L, M)"), None);
    assert_eq!(ghc("same(L, M), fill(M)"), Some(2));
    let warded = "p(L) :- ward(L, K, C), satisfy(look(K), C) |";
    assert_eq!(protected(&format!("{warded} fill(K)"), Dialect::Lf), None);
    assert_eq!(protected(&format!("{warded} look(C)"), Dialect::Lf), Some(1));
}

#[test]
fn a_long_chain_of_calls_is_followed() {
    let chain: String = (0..5000).map(|step| format!("q{step}(X) :- q{}(X). ", step + 1)).collect();
    let clause = format!("p(L) :- q0(L) | true. {chain} q5000(X) :- q0(X), fill(X)");
    assert_eq!(blamed(&clause), "q0(L) `L`");
}
