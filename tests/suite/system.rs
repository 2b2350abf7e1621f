//! Programs that use the operating system, seen from outside. Every socket is on 127.0.0.1.

use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::ffi::OsStrExt;
use std::process::Child;
use std::thread;
use std::time::{Duration, Instant};

use crate::project::Project;
use crate::support::{MODES, command, finish, root, wait};

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(120);

fn built(text: &str) -> Project {
    let project = Project::new(text);
    project.lfcc(&["prog.lf"]).prints("");
    project
}

fn example(name: &str) -> Project {
    built(&fs::read_to_string(root().join("examples").join(name)).unwrap())
}

/// A program that is killed when the test ends, however it does.
struct Running(Child);

impl Running {
    fn first_line(&mut self) -> String {
        BufReader::new(self.0.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The server starts with room for few descriptors, and must make more.
fn chat_server(project: &Project, workers: &str) -> (Running, u16) {
    let mut shell = command("sh");
    shell.args(["-c", "ulimit -Sn 64 && exec \"$0\" 0"]).arg(project.path("prog"));
    shell.env("LF_WORKERS", workers).env("LF_MAX_HEAP", "32M");
    let mut server = Running(shell.spawn().unwrap());
    let port = server.first_line().strip_prefix("listening on 127.0.0.1:").unwrap().parse();
    (server, port.unwrap())
}

struct Client {
    socket: BufReader<TcpStream>,
    name: String,
}

impl Client {
    fn join(port: u16) -> Client {
        let socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.set_write_timeout(Some(PATIENCE)).unwrap();
        let mut client = Client { socket: BufReader::new(socket), name: String::new() };
        client.name = client.hear().strip_prefix("welcome, you are ").unwrap().to_owned();
        client
    }

    fn say(&mut self, text: &str) {
        self.socket.get_mut().write_all(text.as_bytes()).unwrap();
    }

    fn hear(&mut self) -> String {
        let mut line = String::new();
        self.socket.read_line(&mut line).unwrap();
        assert_eq!(line.pop(), Some('\n'), "the server hung up");
        line
    }
}

fn allow_many_descriptors() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls touch only `limit`.
    unsafe {
        libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit);
        limit.rlim_cur = limit.rlim_cur.max(4096).min(limit.rlim_max);
        libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
    }
}

#[test]
fn the_chat_server_loses_no_message_among_a_thousand_clients() {
    allow_many_descriptors();
    let project = example("chat_server.lf");
    for workers in ["1", "4"] {
        let (_server, port) = chat_server(&project, workers);
        let mut clients: Vec<Client> = (0..1000).map(|_| Client::join(port)).collect();
        let mut said = Vec::new();
        for (index, client) in clients.iter_mut().enumerate() {
            client.say(&format!("hello {index}\n"));
            said.push(format!("{}: hello {index}", client.name));
        }
        let hear_all = |client: &mut Client| Vec::from_iter(said.iter().map(|_| client.hear()));
        let mut heard = hear_all(&mut clients[0]);
        for client in &mut clients[1..] {
            assert!(hear_all(client) == heard, "client {} heard something else", client.name);
        }
        heard.sort();
        said.sort();
        assert_eq!(heard, said);
    }
}

#[test]
fn the_chat_server_survives_clients_that_vanish_or_never_read() {
    let project = example("chat_server.lf");
    let (_server, port) = chat_server(&project, "2");
    let (mut talker, mut deaf) = (Client::join(port), Client::join(port));
    let mut vanishing: Vec<Client> = (0..50).map(|_| Client::join(port)).collect();
    for _ in 0..50 {
        drop(TcpStream::connect(("127.0.0.1", port)).unwrap());
    }
    // More than the heap and the buffers of a socket can hold.
    let (filler, count) = ("x".repeat(4000), 12_000);
    for index in 0..count {
        talker.say(&format!("{index} {filler}\n"));
        assert!(talker.hear() == format!("{}: {index} {filler}", talker.name), "line {index}");
        // Closing a socket that has unread input resets the connection.
        vanishing.pop();
    }
    let mut backlog = Vec::new();
    deaf.socket.read_to_end(&mut backlog).unwrap();
    assert!(backlog.len() < count * filler.len());
    let mut late = Client::join(port);
    late.say("still here\n");
    assert_eq!(talker.hear(), format!("{}: still here", late.name));
}

#[test]
fn word_frequency_streams_more_than_its_heap_can_hold() {
    let project = example("word_frequency.lf");
    // One line of 13 MB, whose words and characters straddle every boundary between reads.
    let text = "Naïve words, naïve NAÏVE words again; ".repeat(320_000);
    for workers in ["1", "4"] {
        let mut tool = command(project.path("prog"));
        tool.env("LF_MAX_HEAP", "4M").env("LF_WORKERS", workers);
        wait(tool.spawn().unwrap(), &text).prints(" 960000 naïve\n 640000 words\n 320000 again\n");
    }
}

#[test]
fn exit_gives_its_status_and_unclosed_files_are_written() {
    let project = built(
        "main :- arguments([Path]), open(Path, write, R), fill(R).\n\
         fill(ok(File)) :- write_text(File, kept, Done), wait(exit(42), Done, _).\n",
    );
    let run = |path| finish(command(project.path("prog")).arg(path));
    assert_eq!(run(project.path("out")).status.code(), Some(42));
    assert_eq!(project.read("out"), "kept");
    run("/dev/full".into()).complains(3, "cannot write to /dev/full");
}

#[test]
fn a_full_standard_stream_stalls_only_its_writer() {
    let floods = [
        "flood(ok) :- write_format(stdout, \"~1000c\", [0'x], R), flood(R).",
        "flood(ok) :- write_format(stderr, \"~1000c\", [0'x], R), flood(R).",
        "flood(ok) :- wait(format(\"~1000c\", [0'x]), [], Done), wait(flood(ok), Done, _).",
        "flood(ok) :- replicate(1000, tab(1000), Commands), outstream([ttyflush|Commands]).",
        "flood(ok) :- replicate(1000, tab(1000), Commands), outstream([tell(user_error)|Commands]).",
    ];
    let main = "main :- flood(ok), sleep(0.2, Done), wait(write_file(woke, yes, _), Done, _).";
    for flood in floods {
        let project = built(&format!("{main}\n{flood}\n"));
        let mut program = command(project.path("prog"));
        let _running = Running(program.current_dir(project.path("")).spawn().unwrap());
        eventually(|| project.path("woke").exists());
    }
}

/// Each would fill its heap many times over if it ran on while the reader pauses.
#[test]
fn a_reader_that_pauses_gets_everything_in_order() {
    const LINES: usize = 1_000_000;
    let project = built(&format!(
        "main([stream]) :- commands(0, Commands), outstream(Commands).
         main([sequenced]) :- sequenced(0).
         commands({LINES}, Commands) :- Commands = [] ;
         commands(N, Commands) :- Commands = [write(N), nl|More], M := N + 1, commands(M, More).
         sequenced({LINES}) ;
         sequenced(N) :- M := N + 1, wait((write(N), nl), [], Done), wait(sequenced(M), Done, _).\n"
    ));
    let expected: String = (0..LINES).map(|line| format!("{line}\n")).collect();
    for way in ["stream", "sequenced"] {
        let mut program = command(project.path("prog"));
        let child = program.arg(way).env("LF_MAX_HEAP", "16M").spawn().unwrap();
        thread::sleep(Duration::from_millis(300));
        let run = wait(child, "");
        assert!(run.status.success() && run.stdout == expected, "{way}: {}", run.stderr);
    }
}

#[test]
fn standard_output_and_error_keep_their_order_in_one_pipe() {
    let project = built(
        "main :- turns(3000, ok).
         turns(0, _) ;
         turns(N, ok) :- write_format(stdout, \"~30c~n\", [0'o], R), errors(R, N).
         errors(ok, N) :- write_format(stderr, \"~30c~n\", [0'e], R), M := N - 1, turns(M, R).\n",
    );
    let mut shell = command("sh");
    shell.args(["-c", "\"$0\" 2>&1 | (sleep 0.2; cat)"]).arg(project.path("prog"));
    let turn = format!("{}\n{}\n", "o".repeat(30), "e".repeat(30));
    assert!(finish(&mut shell).stdout == turn.repeat(3000));
}

#[test]
fn children_leave_no_zombies_and_end_with_the_program() {
    let project = built(
        "main :- spawn(true, [], [], A), spawn(sleep, [600], [], B), show(A, B), sleep(600, _).\n\
         show(ok(process(A, _, _, _)), ok(process(B, _, _, _))) :- format(\"~d ~d~n\", [A, B]).\n",
    );
    let mut program = Running(command(project.path("prog")).spawn().unwrap());
    let line = program.first_line();
    let (quick, slow) = line.split_once(' ').unwrap();
    let status = |id: &str| fs::read_to_string(format!("/proc/{id}/stat")).ok();
    let is_alive = |id: &str| status(id).is_some_and(|status| !status.contains(") Z "));
    eventually(|| status(quick).is_none());
    assert!(is_alive(slow));
    drop(program);
    eventually(|| !is_alive(slow));
}

#[track_caller]
fn eventually(holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE);
        thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn odd_bytes_pass_from_arguments_through_files_and_terms() {
    let project = Project::new(
        r#"main([Atom]) :- arguments([String]), atom_string(Atom, String),
            wait(outstream([tell(Atom), writeq(f(Atom, String)), write('. '), write(Atom),
                writeln('.'), format("~s~t~6|~a", [String, Atom])]), [], Written),
            wait(instream([see(String), read(f(Atom, String)), read(Atom),
                get0(_), get0(_), get0(_), get0(Code)]), [Written], _),
            outstream([tell(out), put(Code)]),
            term_to_string(g(Atom), Text), string_to_term(Text, ok(g(Atom))),
            string_to_term("'caf\\xdce9\\'", ok(Atom))."#,
    );
    let odd = b"caf\xE9";
    for mode in MODES.into_iter().filter(|mode| !mode.stress) {
        finish(project.run(mode).arg("--").arg(OsStr::from_bytes(odd))).prints("");
        let written = fs::read(project.path("").join(OsStr::from_bytes(odd))).unwrap();
        assert_eq!(written, b"f('caf\xE9',\"caf\xE9\"). caf\xE9.\ncaf\xE9  caf\xE9");
        assert_eq!(fs::read(project.path("out")).unwrap(), b"\xE9");
    }
}

#[test]
fn reading_names_the_unclosed_bracket() {
    let project = Project::new("main :- instream([see(terms), read(_)]).");
    project.write("terms", "[a,\n show(cell(1, 2), stop|Rest],\n b].\n");
    project.lfcc(&["run", "--interpret", "prog.lf"]).complains(
        3,
        "line 2 of terms: this `(` is never closed: a `]` comes first, at `show(cell(1, 2), stop|",
    );
}
