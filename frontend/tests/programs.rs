//! What correct programs load to.

use lfcc_frontend::program::{Constant, GoalKind, Program, Relation, Term};
use lfcc_frontend::{Dialect, Input, Loaded, Options, load};

fn try_load(texts: &[&str], goal: Option<&str>) -> Loaded {
    let input =
        |text: &&str| Input { name: "a.lf".into(), text: text.to_string(), dialect: Dialect::Lf };
    let options =
        Options { goal: goal.map(str::to_owned), require_entry: false, ..Default::default() };
    load(texts.iter().map(input).collect(), &options)
}

fn program(texts: &[&str], goal: Option<&str>) -> Program {
    let loaded = try_load(texts, goal);
    assert_eq!(loaded.diagnostics, []);
    loaded.program
}

fn name(program: &Program, relation: &Relation) -> String {
    let [module, name] = [relation.module, relation.name].map(|atom| program.atoms.name(atom));
    format!("{module}:{name}/{}", relation.arity)
}

/// What the first clause calls, its guard first.
fn callees(program: &Program, relation: &Relation) -> Vec<String> {
    let clause = &relation.groups[0][0];
    (clause.guard.iter().chain(&clause.body))
        .map(|goal| match goal.kind {
            GoalKind::Call(id, _) => name(program, program.relation(id)),
            GoalKind::Primitive(primitive, _) => primitive.name().to_owned(),
            GoalKind::Sequence(_) => "&".to_owned(),
            GoalKind::Box { .. } => "box".to_owned(),
        })
        .collect()
}

fn entry_calls(texts: &[&str], goal: Option<&str>) -> Vec<String> {
    let program = program(texts, goal);
    callees(&program, program.relation(program.entry.relation))
}

#[test]
fn semicolons_and_otherwise_start_groups() {
    let text = "p(1). p(2) ; p(3). otherwise. p(4). p(5). p(6). p(X) :- otherwise, X > 0 | true.";
    let program = program(&[text], None);
    let groups = &program.relations[0].groups;
    assert_eq!(groups.iter().map(Vec::len).collect::<Vec<_>>(), [2, 1, 3, 1]);
    assert_eq!((groups[3][0].guard.len(), groups[3][0].body.len()), (1, 0));
}

#[test]
fn conjunctions_are_flattened_and_guards_may_call_relations() {
    let program = program(&["p :- (q, true), 1 < 2 | (nl, q), true, fail. q."], None);
    assert_eq!(
        callees(&program, &program.relations[0]),
        ["main:q/0", "<", "nl", "main:q/0", "fail"]
    );
}

#[test]
fn terms_are_in_normal_form() {
    let text = "p([_, X|'.'(_, [X])], 1152921504606846975, 1152921504606846976, \"s\").";
    let program = program(&[text], None);
    let clause = &program.relations[0].groups[0][0];
    assert_eq!(clause.variables, ["_", "X", "_"]);
    let [Term::List(elements, tail), Term::Constant(small), Term::Constant(big), string] =
        &clause.head[..]
    else {
        panic!("{:?}", clause.head)
    };
    assert_eq!((elements.len(), &elements[1]), (4, &elements[3]));
    assert_eq!(**tail, Term::atom(lfcc_abi::Atom::NIL));
    assert!(matches!((small, big), (Constant::Integer(_), Constant::BigInteger(_))));
    assert_eq!(*string, Term::Constant(Constant::String("s".into())));
}

#[test]
fn a_call_looks_in_its_module_then_the_library_then_the_primitives() {
    let files = [":- module m. p. append(_, _, _). nl.", "p."];
    assert_eq!(
        entry_calls(
            &files,
            Some("p, append(_,_,_), nl, main:(p, append(_,_,_), nl, m:p), lists:append(_,_,_)")
        ),
        [
            "m:p/0",
            "m:append/3",
            "m:nl/0",
            "main:p/0",
            "lists:append/3",
            "nl",
            "m:p/0",
            "lists:append/3"
        ]
    );
}

#[test]
fn only_what_is_reached_comes_from_the_library() {
    let program = program(&["p :- reverse([], _). '$reverse'(_, _, _)."], None);
    let names: Vec<_> = program.relations.iter().map(|each| name(&program, each)).collect();
    assert_eq!(
        names,
        ["main:p/0", "main:$reverse/3", "lists:reverse/2", "lists:$reverse/3", "main:$entry/0"]
    );
    assert_eq!(program.atoms.find("append"), None);
}

#[test]
fn a_module_named_like_one_of_the_library_stays_distinct() {
    assert_eq!(
        entry_calls(&[":- module lists. length(_, _)."], Some("length(_, _), main:length(_, _)")),
        ["lists:length/2", "library.lists:length/2"]
    );
}

#[test]
fn the_entry_calls_main() {
    assert_eq!(entry_calls(&["main."], None), ["main:main/0"]);
    assert_eq!(
        entry_calls(&["main. main(_). '$arguments'(_)."], None),
        ["$arguments", "main:main/1"]
    );
    assert_eq!(entry_calls(&["p.", ":- module m. main."], None), ["m:main/0"]);
    assert_eq!(entry_calls(&[":- module m. main(_).", "main."], None), ["main:main/0"]);
    assert!(entry_calls(&["p."], None).is_empty());
}

#[test]
fn a_goal_has_answers_in_order_and_the_first_files_operators() {
    let program =
        program(&[":- op(700, xfx, [likes, hates]). _ likes _."], Some("B likes _C, A = f(_, B)."));
    assert_eq!(program.entry.answers, ["B", "A"]);
    assert_eq!(program.relation(program.entry.relation).arity, 2);
    assert_eq!(program.operators.len(), 2);
    assert_eq!(program.sources.files()[1].name, "--goal");
}

#[test]
fn large_programs_load() {
    let test = || {
        let table: String = (0..20_000).map(|key| format!("t({key}, a{key}).\n")).collect();
        let chain: String = (0..5_000).map(|step| format!("t(X{step}, X{}), ", step + 1)).collect();
        let body = format!("b(X0, X5000) :- {chain}true.");
        let list = format!("l([{}0]).", "1, ".repeat(200_000));
        let sum = format!("s(X) :- X := {}1.", "1 + ".repeat(lfcc_syntax::MAX_DEPTH - 2));
        let program = program(&[&table, &body, &list, &sum], None);
        assert_eq!(program.relations[0].groups[0].len(), 20_000);
        assert_eq!(program.relations[1].groups[0][0].variables.len(), 5_001);
    };
    std::thread::Builder::new().stack_size(256 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn any_text_gives_diagnostics_within_its_sources() {
    let pieces: Vec<&str> = "p|q(X)|main| :- |. |.\n|;|,| & |(|)|[|]|m:|X|1| := |!|'|é|\n|otherwise|module |op(200,xf,p)|/*"
        .split('|')
        .chain([" | "])
        .collect();
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..5_000 {
        let [text, goal] = [16, 4].map(|longest| {
            (0..random.usize(..longest))
                .map(|_| pieces[random.usize(..pieces.len())])
                .collect::<String>()
        });
        let Loaded { program, diagnostics } = try_load(&[&text], random.bool().then_some(&goal));
        for span in diagnostics.iter().filter_map(|diagnostic| diagnostic.span) {
            let source = &program.sources.file(span.file).text;
            assert!(
                source.get(span.start as usize..span.end as usize).is_some(),
                "{text:?} {goal:?}"
            );
        }
    }
}

#[test]
fn a_program_carries_only_the_tables_that_it_uses() {
    let tables = |body: &str| {
        let program = program(&[&format!("p(G) :- q(G), {body}. q(_).")], None);
        let names = program.relations.iter().map(|relation| program.atoms.name(relation.name));
        names.filter(|name| matches!(*name, "$call" | "$clauses")).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(tables("not(q(G)), apply(q, [G]), wait(call(q(G)), G, _)"), "");
    assert_eq!(tables("call(G)"), "$call");
    assert_eq!(tables("clauses(G, _)"), "$clauses");
    assert_eq!(tables("G = clauses(_, _), G"), "$call $clauses");
}

#[test]
fn goal_arguments_that_are_written_out_are_checked() {
    for goal in ["not(missing)", "wait((nl, missing), [], _)", "apply(nl, [1])", "call(7, _)"] {
        assert!(try_load(&[], Some(goal)).has_errors(), "{goal}");
    }
}
