//! Huge programs and the stated limits. Nothing is timed: the sizes make a quadratic pass outlast
//! the harness's patience, or at least stand out.

use crate::project::Project;

const BRACKETS: usize = 10_000;
const DEPTH: usize = 100_000;
const STRUCTURE_ARITY: usize = 65_535;
const RELATION_ARITY: usize = 1024;
const CONTROLS: usize = 200;

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn nested(open: &str, inner: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), ")".repeat(depth))
}

/// Interprets `text` as each dialect, and its translation to another. Only Parlog gets the `modes`.
fn in_each_dialect(modes: &str, text: &str, printed: &str) {
    let project = Project::new(text);
    project.write("prog.ghc", text);
    project.write("prog.par", format!("{modes}\n{text}"));
    for (file, target) in [("prog.lf", "parlog"), ("prog.ghc", "lf"), ("prog.par", "ghc")] {
        project.lfcc(&["run", "--interpret", file]).prints(printed);
        project.write("other", project.lfcc(&["translate", "--to", target, file]).stdout);
        project.lfcc(&["run", "--interpret", "--dialect", target, "other"]).prints(printed);
    }
}

fn in_both_engines(text: &str, printed: &str) {
    let project = Project::new(text);
    project.lfcc(&["run", "--interpret", "prog.lf"]).prints(printed);
    project.lfcc(&["run", "prog.lf"]).prints(printed);
}

fn is_refused(text: &str, message: &str) {
    let check = Project::new(text).lfcc(&["check", "prog.lf"]);
    check.complains(1, message);
    check.complains(1, "prog.lf:1:");
    assert!(check.stderr.len() < 1000, "{check:?}");
}

#[test]
fn a_list_of_200_000_elements() {
    let list = joined(200_000, ",", |at| at.to_string());
    in_each_dialect("", &format!("main :- length([{list}], N), writeln(N).\n"), "200000\n");
}

#[test]
fn a_table_of_20_000_clauses() {
    let table = joined(20_000, "\n", |at| format!("t(k{at}, V) :- V = {at}."));
    let text = format!("{table}\nmain :- t(k19999, V), writeln(V).\n");
    in_each_dialect("mode t(?, ^).", &text, "19999\n");
}

fn steps(separator: &str) -> String {
    let goals = joined(5000, separator, |at| format!("next(X{at}, X{})", at + 1));
    format!("next(X, Y) :- Y := X + 1.\nmain :- X0 = 0, {goals}, writeln(X5000).\n")
}

#[test]
fn a_body_of_5000_goals() {
    in_each_dialect("mode next(?, ^).", &steps(", "), "5000\n");
}

#[test]
fn a_sequence_of_5000_goals() {
    let project = Project::new("");
    project.write("prog.par", format!("mode next(?, ^).\n{}", steps(" & ")));
    project.lfcc(&["run", "--interpret", "prog.par"]).prints("5000\n");
    let translated = project.lfcc(&["translate", "--to", "lf", "prog.par"]).stdout;
    assert!(translated.len() < 500_000);
    project.write("prog.lf", translated);
    project.lfcc(&["run", "--interpret", "prog.lf"]).prints("5000\n");
}

#[test]
fn a_long_sequence_keeps_its_order_through_translation() {
    let project = Project::new("");
    let stages = joined(100, " & ", |at| format!("write({at})"));
    project.write("prog.par", format!("main <- {stages}.\n"));
    project.write("prog.lf", project.lfcc(&["translate", "--to", "lf", "prog.par"]).stdout);
    let back = project.lfcc(&["translate", "--to", "parlog", "prog.lf"]).stdout;
    assert!(
        back.split_whitespace().collect::<String>().contains(&stages.replace(' ', "")),
        "{back}"
    );
}

#[test]
fn a_ghc_guard_of_20_000_goals_in_the_worst_order() {
    let goals = joined(20_000, ", ", |at| format!("X{at} := X{} + 1", at + 1));
    let project = Project::new("");
    project.write("prog.ghc", format!("p(X20000) :- {goals} | writeln(X0).\n"));
    project.lfcc(&["check", "prog.ghc"]).prints("");
}

#[test]
fn brackets_nest_up_to_the_limit() {
    let text = |depth| format!("main :- X = {}, Y = 1, write(X).\n", nested("f(", "Y", depth));
    let waits = text(BRACKETS).replace("write(X)", "functor(X, F, _), write(F)");
    in_both_engines(&waits, "f");
    is_refused(&text(BRACKETS + 1), "brackets nest more than 10000 deep");
}

#[test]
fn operators_chain_up_to_the_limit() {
    let text = |terms| {
        format!("p(Y, X) :- X := {}.\nmain :- p(1, X), write(X).\n", vec!["Y"; terms].join("+"))
    };
    in_both_engines(&text(DEPTH - 1), "99999");
    is_refused(&text(DEPTH), "more than 100000 levels deep");
}

#[test]
fn structures_and_relations_are_as_wide_as_their_limits() {
    let numbers = |count| joined(count, ",", |at| at.to_string());
    let structure = |count| format!("main :- functor(f({}), _, N), write(N).\n", numbers(count));
    in_both_engines(&structure(STRUCTURE_ARITY), "65535");
    is_refused(&structure(STRUCTURE_ARITY + 1), "more than 65535 arguments");

    let relation = |count| {
        let variables = joined(count, ",", |at| format!("X{at}"));
        format!("p({variables}) :- write([{variables}]).\nmain :- p({}).\n", numbers(count))
    };
    in_both_engines(&relation(RELATION_ARITY), &format!("[{}]", numbers(RELATION_ARITY)));
    is_refused(&relation(RELATION_ARITY + 1), "more than 1024 arguments");
}

#[test]
fn control_constructs_nest_up_to_the_limit() {
    let text = |depth| format!("main :- {}.\n", nested("not(", "write(in)", depth));
    in_both_engines(&text(CONTROLS), "in");
    is_refused(&text(CONTROLS + 1), "control constructs nest more than 200 deep");
    let chain = vec!["write(a)"; CONTROLS + 50].join(" & ");
    let project = Project::new(&format!("main :- call({chain}).\n"));
    project.lfcc(&["run", "--interpret", "prog.lf"]).prints(&"a".repeat(CONTROLS + 50));
}

/// The term takes 20 MB, and a tree of its tokens would take over 200.
#[test]
fn reading_a_term_takes_a_small_multiple_of_its_size() {
    let project = Project::new(
        r#"main :- instream([see(terms), read(List)]), length(List, N), report(N).
        report(200000) :- read_file("/proc/self/status", ok(Status)), write(Status)."#,
    );
    project.write(
        "prog.kl1",
        r#":- module main.
        main :- klicio:klicio([read_open("terms", normal([gett(List)]))]), count(List, 0).
        count([_|Rest], N) :- M := N + 1, count(Rest, M).
        count([], 200000) :- unix:unix([read_open("/proc/self/status", normal([fread(4096, Status)])),
            stdout(normal([fwrite(Status)]))])."#,
    );
    project.write("terms", format!("[{}x].\n", "(123456, 'a', [1.5]), ".repeat(199_999)));
    for file in ["prog.lf", "prog.kl1"] {
        let run = project.lfcc(&["run", file]);
        let peak = run.stdout.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let peak = peak.unwrap_or_else(|| panic!("{run:?}"));
        let kilobytes: usize = peak.trim_end_matches("kB").trim().parse().unwrap();
        assert!(kilobytes < 120_000, "{file} took {kilobytes} KB");
    }
}
