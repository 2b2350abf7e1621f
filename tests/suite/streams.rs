//! Long runs of messages on KL1's streams, where they meet full buffers, slow readers and other writers.

use crate::delivery::{built, shell};

const PROGRAM: &str = r#":- module main.
main :- unix:argv([Case]), run(Case).
run("fails") :- klicio:klicio([stdout(normal(Out))]), lines(0, 50000, a, Out, fail).
run("endless") :- klicio:klicio([stdout(normal(Out))]), lines(0, 3000000, a, Out, close).
run("two") :- klicio:klicio([stdout(normal(A)), stdout(normal(B))]),
    lines(0, 50000, a, A, close), lines(0, 50000, b, B, close).
run("turns") :- klicio:klicio([stdout(normal(Out)), stderr(normal(Errors))]), turns(3, 0, Out, Errors).
run("full") :- klicio:klicio([write_open("/dev/full", normal(Out))]), lines(0, 50000, a, Out, close).
run("copy") :- klicio:klicio([stdin(normal([gett(First)|In])), write_open("copy", normal(Out))]), copy(First, In, Out).

lines(N, N, _, Out, close) :- Out = [].
lines(N, Last, Name, Out, End) :- N < Last |
    Out = [putt(line(Name, N)), fwrite("."), 10|More], M := N + 1, lines(M, Last, Name, More, End).

turns(0, _, Out, Errors) :- Out = [], Errors = [].
turns(N, Done, Out, Errors) :- N > 0, wait(Done) |
    Out = [putt(N), fwrite(" ", Written)|More], M := N - 1, turns(M, Written, Errors, More).

copy(end_of_file, In, Out) :- In = [], Out = [].
otherwise.
copy(Term, In, Out) :- In = [gett(Next)|Later], Out = [putt(Term), putc(46), nl|More], copy(Next, Later, More).
"#;

fn lines(name: char) -> String {
    (0..50_000).map(|number| format!("line({name},{number}).\n")).collect()
}

#[test]
fn runs_of_messages_arrive_whole_and_in_order() {
    let project = built("prog.kl1", PROGRAM);
    for workers in [1, 4] {
        let run = |line: &str| shell(&project, &format!("export LF_WORKERS={workers}; {line}"));

        let failed = run("./prog fails | (sleep 0.2; cat)");
        failed.complains(0, "failure");
        assert!(failed.stdout == lines('a'));

        // Another stream may cut in between two messages, but not into one.
        let both = run("./prog two").stdout;
        assert_eq!(both.len(), 2 * lines('a').len());
        for name in ['a', 'b'] {
            let start = format!("line({name},");
            let numbers = both.split(&start).skip(1).map(|rest| rest.split(')').next().unwrap());
            assert!(numbers.map(|number| number.parse::<u32>().unwrap()).eq(0..50_000));
        }

        run("./prog turns 2>&1").prints("3 2 1 ");
        run("./prog full").complains(3, "cannot be written");

        // Terms straddle the ends of the buffers, and one is wrong.
        project.write("terms", lines('a') + "wrong (.\n" + &lines('b'));
        run("cat terms | ./prog copy").complains(0, "SYNTAX ERROR: in lines 50001-50002");
        assert!(project.read("copy") == lines('a') + &lines('b'));
    }
    // Its messages would take ten times this heap, if the writer were not held back.
    shell(&project, "LF_MAX_HEAP=32M ./prog endless | (sleep 0.3; tail -1)")
        .prints("line(a,2999999).\n");
}
