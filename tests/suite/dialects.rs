//! GHC and Parlog: `lfcc translate`, its round trips on random programs, and the cost of flat programs.

use std::fs;

use fastrand::Rng;

use crate::support::{self, Finished};

fn lfcc(words: &[&str], extension: &str, text: &str) -> Finished {
    let (folder, name) = (support::scratch(), format!("input.{extension}"));
    fs::write(folder.path().join(&name), text).unwrap();
    support::finish(support::lfcc().current_dir(folder.path()).args(words).arg(name))
}

fn translate(text: &str, from: &str, to: &str) -> String {
    let run = lfcc(&["translate", "--to", to], from, text);
    assert!(run.status.success(), "{text}\n{}", run.stderr);
    run.stdout
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// `,` and `&` nested at random.
fn conjunction(random: &mut Rng, goals: &[String], sequential: bool) -> String {
    if let [only] = goals {
        return only.clone();
    }
    let (left, right) = goals.split_at(random.usize(1..goals.len()));
    let operator = if sequential && random.bool() { " &" } else { "," };
    format!(
        "({}{operator} {})",
        conjunction(random, left, sequential),
        conjunction(random, right, sequential)
    )
}

/// Relations `r0/3` and up, each with one clause in a group so that its answer is determined, and a
/// query of them all. Each body goal needs only what the goals before it give.
fn program(seed: u64, parlog: bool) -> (String, String) {
    let random = &mut Rng::with_seed(seed);
    let mut text = String::from(if parlog { "mode big(?), half(?, ^).\n" } else { "" });
    text += "big(N) :- N > 2 | true.\nhalf(N, H) :- true | H := N // 2.\n";
    let mut query = Vec::new();
    for relation in 0..6 {
        if parlog {
            text += &format!("mode r{relation}(?, ?, ^).\n");
        }
        for clause in 0..3 {
            let head = pick(random, &["[X|_], N", "[X, _|_], N", "[X|_], X", "[N, X], _", "L, N"]);
            let mut guard =
                vec![if head == "L, N" { "L = [X|_]" } else { "integer(X)" }.to_owned()];
            let tests =
                ["X > 1", "big(X)", "X \\= 3", "half(X, H), H < 2", "N =< X", "big(N)", "N > 0"];
            let usable = if head.contains('N') { &tests[..] } else { &tests[..4] };
            guard.extend((0..random.usize(..3)).map(|_| pick(random, usable).to_owned()));
            let mut body = vec!["V0 := X + 1".to_owned()];
            let steps = random.usize(..5);
            body.extend((0..steps).map(|at| format!("half(V{at}, V{})", at + 1)));
            let answer = format!("c{clause}(V{steps}, \"a\", -(-X), - 1, (a :- b, c))");
            let output = if parlog && random.bool() {
                answer
            } else {
                body.insert(0, format!("R = {answer}"));
                "R".to_owned()
            };
            // Only GHC's `=` is a match.
            if parlog && head == "L, N" {
                guard[0] = "arg(1, f(N), X), wait(L)".to_owned();
            }
            let (guard, body) =
                (conjunction(random, &guard, parlog), conjunction(random, &body, parlog));
            let otherwise = if clause > 0 { "otherwise, " } else { "" };
            text += &format!("r{relation}({head}, {output}) :- {otherwise}{guard} | {body}.\n");
        }
        text += &format!("r{relation}(_, _, R) :- otherwise | R = none.\n");
        for call in 0..4 {
            let list: Vec<u8> = (0..random.usize(..4)).map(|_| random.u8(..6)).collect();
            query.push(format!("r{relation}({list:?}, {}, A{relation}_{call})", random.u8(..6)));
        }
    }
    (text, query.join(", "))
}

fn check_random_programs(dialect: &str) {
    for seed in 0..10 {
        let (original, query) = program(seed, dialect == "parlog");
        let tidy = translate(&original, dialect, dialect);
        assert_eq!(translate(&tidy, dialect, dialect), tidy, "seed {seed}");
        let lingua_franca = translate(&original, dialect, "lf");
        let back = translate(&lingua_franca, "lf", dialect).replace("[97]", "\"a\"");
        let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(words(&back), words(&tidy), "seed {seed}");
        let answers = |extension, text: &str| {
            let run = lfcc(&["run", "--interpret", "--goal", &query], extension, text);
            assert!(run.status.success(), "seed {seed}\n{text}\n{}", run.stderr);
            run.stdout
        };
        assert_eq!(answers("lf", &lingua_franca), answers(dialect, &original), "seed {seed}");
    }
}

#[test]
fn random_ghc_comes_back_and_answers_alike() {
    check_random_programs("ghc");
}

#[test]
fn random_parlog_comes_back_and_answers_alike() {
    check_random_programs("parlog");
}

fn ir(extension: &str, text: &str) -> String {
    let run = lfcc(&["--emit", "ir"], extension, text);
    assert!(run.status.success(), "{}", run.stderr);
    run.stdout.replace(&format!("input.{extension}"), "input")
}

#[test]
fn flat_ghc_compiles_as_its_twin_does() {
    for path in support::sources_in("benches/programs") {
        let text = fs::read_to_string(&path).unwrap();
        let is_flat = !path.ends_with("meta.lf") && !path.ends_with("search.lf");
        let has_groups = text.lines().any(|line| !line.starts_with('%') && line.ends_with(';'));
        if path.extension().unwrap() == "lf" && !has_groups && is_flat {
            assert_eq!(ir("ghc", &text), ir("lf", &text), "{}", path.display());
        }
    }
}

#[test]
fn flat_parlog_compiles_as_its_twin_does() {
    let parlog = "mode keep(?, ^).\nkeep([], []).\nkeep([X|Xs], [X|Ys]) <- X > 0 : keep(Xs, Ys) ;\nkeep([_|Xs], Ys) <- keep(Xs, Ys).\n";
    let twin = "\nkeep([], Out) :- Out = [].\nkeep([X|Xs], Out) :- X > 0 | Out = [X|Ys], keep(Xs, Ys) ;\nkeep([_|Xs], Ys) :- keep(Xs, Ys).\n";
    assert_eq!(ir("par", parlog), ir("lf", twin));
}

#[test]
fn a_relation_that_is_one_conditional_compiles_as_its_twin_does() {
    let conditional = "sum(L, A, S) :- ( L = [X|Xs] -> B := A + X, sum(Xs, B, S) ; S = A ).";
    let twin = "sum(L, A, S) :- L => [X|Xs] | B := A + X, sum(Xs, B, S) ; sum(_, A, S) :- S = A.";
    assert_eq!(ir("lf", conditional), ir("lf", twin));
}

#[test]
fn conditionals_answer_alike_in_every_translation() {
    let parlog = "mode size(?, ^), big(?).\nbig(N) <- N > 99 : true.\n\
        size(L, S) <- ( L = [N|_] -> N > 0 ; true ) :\n\
        ( L = [M|_], big(M) -> S = huge(M) ; L = [] -> S = none ; S = small ) ;\n\
        size(_, negative).\n";
    let query = "size([100], A), size([], B), size([1], C), size([-1], D)";
    let ghc = translate(parlog, "par", "ghc");
    let forms = [
        ("lf", translate(parlog, "par", "lf")),
        ("lf", translate(&ghc, "ghc", "lf")),
        ("par", translate(&ghc, "ghc", "parlog")),
        ("ghc", ghc),
    ];
    for (extension, text) in forms {
        lfcc(&["run", "--interpret", "--goal", query], extension, &text)
            .prints("A = huge(100)\nB = none\nC = small\nD = negative\n");
    }
}

#[test]
fn parlogs_match_is_turned_round_for_the_other_dialects() {
    let parlog = "mode p(?).\np(L) :- [X|_] <= L, not q(X) | true.\n";
    assert_eq!(translate(parlog, "par", "parlog"), parlog);
    assert_eq!(
        translate(parlog, "par", "lf"),
        ":- mode p(?).\np(L) :- L => [X|_], not(q(X)) | true.\n"
    );
}

#[test]
fn a_plus_in_a_mode_is_an_input() {
    let ghc = ":- mode p(+, ?).\np(_, _).\n";
    assert_eq!(translate(ghc, "ghc", "ghc"), ghc);
    assert_eq!(translate(ghc, "ghc", "parlog"), "mode p(?, ?).\np(_, _).\n");
}

#[test]
fn translations_keep_names_directives_and_comments() {
    let parlog = ":- module shop.\n:- op(700, xfx, costs).\n\n% Prices.\nmode bill(item?, total^).\n\
        bill(Item costs Price, paid(Price)) <- stocked(Item) : (pack(Item), label(\"x\")) & post:send(Item). % last\n";
    let ghc = "serve([Job|Jobs], Log) :- ready(Job, Key) | run(Key, Log), serve(Jobs, Log).\n\
        serve(_, Log) :- otherwise | Log = [].\n";
    let inferred = "len([], N) :- N = 0.\nlen([_|T], N) :- len(T, M), N := M + 1.\n\
        show(L, Flag) :- wait(len(L, N), [], A), wait(writeln(\"n\"), [A], B), wait(writeln(N), [B], Flag).\n";
    let shown = [
        (parlog, "par", "lf"),
        (parlog, "par", "parlog"),
        (ghc, "ghc", "lf"),
        (inferred, "lf", "parlog"),
    ];
    insta::assert_snapshot!(
        shown.map(|(text, from, to)| translate(text, from, to)).join("-----\n")
    );
}

#[test]
fn what_the_target_cannot_say_is_an_error_with_a_reason() {
    let cases = [
        ("lf", "ghc", "p(X) :- set(X) | true.\nset(X) :- X = 1.", "may bind its caller"),
        ("lf", "ghc", "p(X) :- var(X) | true.", "time of the call"),
        ("lf", "ghc", "p(\"text\").", "no strings"),
        ("par", "ghc", "p <- a & b.", "no sequential conjunction"),
        ("par", "ghc", "p <- ( a -> b & c ; d ).", "no sequential conjunction"),
        ("ghc", "parlog", "p(X) :- set(X) | true.\nset(X) :- X = 1.", "waits rather than bind"),
        ("lf", "parlog", "p(X, Y) :- ward(X, Y, _).", "suspends a binding"),
        ("lf", "parlog", ":- mode p(^), p(?). p(_).", "two mode declarations"),
        ("lf", "parlog", ":- mode p(^). p(1).", "output argument"),
        (
            "lf",
            "parlog",
            "p :- wait(a, [], A), wait(b, [], B), wait(c, [A], _), wait(d, [A, B], _).",
            "crosswise",
        ),
        ("lf", "parlog", "p :- wait(a, [B], A), wait(b, [A], B).", "in a ring"),
        ("par", "lf", "p <- a & b. mode wait(?, ?, ?). wait(_, _, _).", "hides"),
    ];
    for (from, to, text, reason) in cases {
        let run = lfcc(&["translate", "--to", to], from, text);
        assert_eq!((run.status.code(), run.stdout.as_str()), (Some(1), ""), "{text}");
        let position = format!("input.{from}:1:");
        assert!(run.stderr.contains(reason) && run.stderr.contains(&position), "{}", run.stderr);
    }
}

#[test]
fn a_safe_ghc_guard_needs_no_ward_in_parlog() {
    let ghc = "p(X, Out) :- positive(X) | Out = yes.\npositive(X) :- X > 0 | true.\n";
    let parlog = "mode p(?, ^).\np(X, yes) :- positive(X) | true.\nmode positive(?).\npositive(X) :- X > 0 | true.\n";
    assert_eq!(translate(ghc, "ghc", "parlog"), parlog);
    assert_eq!(translate(parlog, "par", "ghc"), ghc);
}

#[test]
fn a_files_own_relations_do_not_capture_generated_goals() {
    let text = "call(_) :- fail.\nground(_) :- fail.\nrun(G, After) :- wait(G, After, _).\n";
    let parlog = translate(text, "lf", "parlog");
    let run = lfcc(&["run", "--interpret", "--goal", "run(X = 1, [Go]), Go = go"], "par", &parlog);
    assert_eq!(run.stdout, "X = 1\nGo = go\n", "{parlog}\n{}", run.stderr);
}
