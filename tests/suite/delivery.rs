//! Output arrives or its loss is reported, whatever has become of the descriptors and of their readers.

use std::fs;
use std::os::unix::process::{CommandExt, ExitStatusExt};

use crate::project::Project;
use crate::support::{Finished, command, finish};

/// A program with one clause of `main/1` for each case, which saves links.
pub fn built(file: &str, text: &str) -> Project {
    let project = Project::new("");
    project.write(file, text);
    project.lfcc(&[file]).prints("");
    project
}

/// Runs a line of the shell in the project's folder, and in a process group of its own.
pub fn shell(project: &Project, line: &str) -> Finished {
    let mut shell = command("sh");
    shell.args(["-c", line]).env("LFCC", env!("CARGO_BIN_EXE_lfcc"));
    finish(shell.current_dir(project.path("")).process_group(0))
}

/// Makes descriptor 5 a pipe whose reader has gone.
const BROKEN: &str = "rm -f gone; mkfifo gone; exec 4<>gone 5>gone 4<&-;";

#[test]
fn no_file_takes_the_place_of_a_closed_standard_descriptor() {
    let project = built(
        "prog.lf",
        "main([Stream]) :- open(data, update, R), use(R, Stream).
         use(ok(File), stdin) :- read_line(stdin, R), perform(File, [write_format(\"~w\", [R], _)]) ;
         use(ok(File), Stream) :- write_text(Stream, stray, R), wait(write_text(File, data, _), R, _).\n",
    );
    for program in ["./prog", "$LFCC run prog.lf --", "$LFCC run --interpret prog.lf --"] {
        let run = |case: &str, contents: &str| {
            project.write("data", "old");
            let run = shell(&project, &format!("{program} {case}"));
            assert_eq!(project.read("data"), contents, "{program} {case}");
            run
        };
        run("stdin <&-", "end_of_file").prints("");
        run("stdout >&-", "data").complains(3, "cannot write to standard output");
        run("stderr <&- >&- 2>&-", "data").prints("");
    }
    shell(&project, "$LFCC prog.lf --emit ir >&-").complains(1, "standard output");
}

#[test]
fn an_error_on_a_standard_stream_reaches_flush() {
    let project = built(
        "prog.lf",
        "main([plain]) :- outstream([tell(user_error), nl, nl, told, writeln(alive)]) ;
         main([Stream, Status]) :- perform(Stream, [write_text(lost, _), flush(R)]), tell(R, Status).
         tell(error(Name, _), none) :- write_file(name, Name, _) ;
         tell(error(Name, _), own) :- write_file(name, Name, R), wait(exit(5), R, _).\n",
    );
    shell(&project, "./prog stdout own >/dev/full; echo $?; cat name").prints("5\nenospc");
    shell(&project, "./prog stdout none >/dev/full").complains(3, "space");
    shell(&project, &format!("{BROKEN} ./prog stderr none 2>&5 && cat name")).prints("epipe");
    shell(&project, &format!("{BROKEN} ./prog plain 2>&5")).prints("alive\n");
    shell(&project, &format!("{BROKEN} ./prog stdout own >&5")).prints("");
}

#[test]
fn what_is_left_at_the_end_arrives_or_is_reported() {
    let project = built(
        "prog.lf",
        "main([child, Script]) :- spawn(sh, ['-c', Script], [stdin(pipe)], R), feed(R).
         main([stalled]) :- spawn(sleep, [30], [stdin(pipe), stdout(null), stderr(null), detached], R), flood(R).
         main([told]) :- outstream([tell('/dev/full'), write(lost), told, write(saved)]).
         feed(ok(process(_, In, _, _))) :- write_text(In, text, ok).
         flood(ok(process(Id, In, _, _))) :- writeln(Id), write_format(In, \"~100000c\", [0'x], ok).\n",
    );
    shell(&project, "./prog child 'exec cat'").prints("text");
    shell(&project, "./prog child 'exec sleep 600'").complains(3, "cannot write to a pipe");
    shell(&project, "id=$(./prog stalled); status=$?; kill $id; exit $status")
        .complains(3, "cannot write to a pipe");
    let told = shell(&project, "./prog told");
    told.complains(3, "cannot write to /dev/full");
    assert_eq!(told.stdout, "");
}

#[test]
fn a_failure_waits_for_a_reader_that_lags() {
    let project = built(
        "prog.lf",
        "main :- lines(50000, Out), outstream(Out).
         lines(N, Out) :- N > 0 | Out = [tab(9), nl|More], M := N - 1, lines(M, More).\n",
    );
    let run = shell(&project, "./prog | (sleep 0.2; wc -c)");
    run.complains(0, "failure");
    assert_eq!(run.stdout.trim(), "500000");
}

/// Both ends of each pipe are in one program, so a stall would be a hang.
#[test]
fn named_pipes_stall_no_other_goal() {
    let project = built(
        "prog.lf",
        "main([tell]) :- outstream([tell(fifo), tab(300000), told]), later(open(fifo, read, R)), count(R).
         main([see]) :- instream([see(fifo), read(T), write(T)]), later(write_file(fifo, \"late.\", _)).
         main([lend]) :- open(fifo, read, R), lend(R), later(write_file(fifo, late, _)).
         later(Goal) :- sleep(0.1, Done), wait(call(Goal), Done, _).
         count(ok(File)) :- later(read_all(File, R)), size(R).
         size(ok(Text)) :- string_length(Text, Size), write(Size).
         lend(ok(File)) :- spawn(cat, [], [stdin(File)], R), await(R).
         await(ok(process(Id, _, _, _))) :- wait_process(Id, _).\n",
    );
    shell(&project, "mkfifo fifo; LF_WORKERS=1 ./prog tell").prints("300000");
    shell(&project, "./prog see; ./prog lend").prints("latelate");
}

#[test]
fn every_way_of_opening_makes_room_for_descriptors() {
    let project = built(
        "prog.lf",
        "main([Way]) :- numlist(1, 40, Numbers), foldl(step(Way), Numbers, Out, []), outstream(Out).
         step(see, N, Out, More) :- replicate(N, 0'/, Slashes), name_of(Slashes, F), Out = [see(F)|More].
         step(tell, N, Out, More) :- replicate(N, 0'/, Slashes), name_of(Slashes, F), Out = [tell(F)|More].
         step(spawn, _, Out, More) :- spawn(true, [], [stdin(stdin), stdout(pipe)], ok(_)), Out = More.
         name_of(Slashes, File) :- append(Slashes, [0'd, 0'e, 0'v, 0'/, 0'n, 0'u, 0'l, 0'l], Codes),
             string_codes(File, Codes).\n",
    );
    shell(&project, "ulimit -Sn 16; ./prog see && ./prog tell && ./prog spawn").prints("");
}

#[test]
fn spawn_names_the_directory_that_it_cannot_enter() {
    let project = built(
        "prog.lf",
        "main([Program, Folder]) :- spawn(Program, [], [directory(Folder)], error(_, Message)), writeln(Message).\n",
    );
    shell(&project, "./prog true absent; ./prog true prog.lf; ./prog ./none .").prints(
        "absent: No such file or directory\nprog.lf: Not a directory\n./none: No such file or directory\n",
    );
}

#[test]
fn kl1_reports_a_lost_file_and_signals_groups() {
    let project = built(
        "prog.kl1",
        ":- module main.
         main :- unix:argv(Arguments), run(Arguments).
         run([\"full\"]) :- unix:unix([write_open(\"/dev/full\", normal([fwrite(\"lost\")]))]).
         run([\"log\"]) :- unix:unix([stderr(normal([10, 10, 10, sync(Done)]))]), builtin:print(Done).
         run([\"group\"]) :- unix:unix([kill(0, 15, 0)]).\n",
    );
    shell(&project, "./prog full").complains(3, "cannot write to /dev/full");
    shell(&project, &format!("{BROKEN} ./prog log 2>&5")).prints("0\n");
    let run = shell(&project, "./prog group; touch survived");
    assert_eq!(run.status.signal(), Some(libc::SIGTERM), "{run:?}");
    assert!(!fs::exists(project.path("survived")).unwrap());
}
