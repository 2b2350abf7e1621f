//! Source files as people save them, the mistakes that they make, and how `lfcc` reports them.

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::ptr;

use serde_json::{Value, json};

use crate::project::Project;
use crate::support::{Finished, finish};

const PROGRAM: &str = "% Grüße\nmain :- true |\n  writeln('été \\\n€'). /* fin */\n";
const PRINTED: &str = "été €\n";

fn with_source(bytes: impl AsRef<[u8]>, words: &[&str]) -> Finished {
    let project = Project::new("");
    project.write("prog.lf", bytes);
    project.lfcc(&[words, &["prog.lf"]].concat())
}

fn run(bytes: impl AsRef<[u8]>) -> Finished {
    with_source(bytes, &["run", "--interpret"])
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn utf32(text: &str, bytes: fn(u32) -> [u8; 4]) -> Vec<u8> {
    text.chars().map(u32::from).flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_program() {
    for text in [
        PROGRAM.to_owned(),
        PROGRAM.replace('\n', "\r\n"),
        PROGRAM.replace('\n', "\r"),
        format!("\x0C{PROGRAM}\x0C\np.\x0Cq."),
        format!("#!/usr/bin/env -S lfcc run\r{PROGRAM}"),
        format!("{PROGRAM}% the end"),
        format!("{PROGRAM}p.\x1A\x1A"),
    ] {
        let marked = format!("\u{FEFF}{text}");
        run(&text).prints(PRINTED);
        run(&marked).prints(PRINTED);
        run(utf16(&marked, u16::to_le_bytes)).prints(PRINTED);
        run(utf16(&marked, u16::to_be_bytes)).prints(PRINTED);
        run(utf32(&marked, u32::to_le_bytes)).prints(PRINTED);
    }
}

#[test]
fn comments_may_be_in_any_legacy_encoding() {
    let comments: [&[u8]; 6] = [
        b"caf\xE9 \x92",
        b"\xC6\xFC\xCB\xDC\xB8\xEC",     // EUC-JP
        b"\x93\xFA\x96\x7B\x95\x5C",     // Shift-JIS, ending in the byte of `\`
        b"\x1B$B$*/!$'$\"%\"\x1B(B",     // ISO-2022-JP, with the bytes of `*/` and quotes
        b"\x1B$)C\x0E0*/!\x0F",          // ISO-2022-KR
        b"\xF0\xD2\xC9\xD7\xC5\xD4\x81", // KOI8-R, and half a character
    ];
    for comment in comments {
        let code = "main :- writeln('% été /* €'), _ = 0'%, /*".as_bytes();
        let bytes = [b"%", comment, b"\n", code, comment, b"*/ true. %", comment].concat();
        run(&bytes).prints("% été /* €\n");
        run([b"\xEF\xBB\xBF", &bytes[..]].concat()).prints("% été /* €\n");
    }
}

#[test]
fn translation_decodes_its_input_and_the_comments_in_it() {
    let comment = "% これは日本語のコメントです。";
    for encoding in [encoding_rs::EUC_JP, encoding_rs::SHIFT_JIS, encoding_rs::ISO_2022_JP] {
        let text = format!("{comment}\r\nmain :- true | true.\r\n");
        let done = with_source(encoding.encode(&text).0, &["translate", "--to", "ghc"]);
        assert!(done.stdout.starts_with(&format!("{comment}\n")), "{done:?}");
    }
}

#[test]
fn a_guess_outside_comments_gets_one_warning() {
    let latin = run(encoding_rs::WINDOWS_1252.encode(PROGRAM).0);
    latin.complains(0, "read as Latin-1");
    latin.complains(0, "prog.lf:3:12");
    assert_eq!((&*latin.stdout, latin.stderr.matches("warning").count()), (PRINTED, 1));

    let japanese = run(b"main :- writeln('\x1B$B$'\x1B(B').\n");
    japanese.complains(0, "read as ISO-2022-JP");
    assert_eq!(japanese.stdout, "ぇ\n");
}

#[test]
fn what_cannot_be_decoded_is_named() {
    run(utf16(PROGRAM, u16::to_le_bytes)).complains(1, "UTF-16 without a byte-order mark");
    run(utf16(PROGRAM, u16::to_be_bytes)).complains(1, "UTF-16 without a byte-order mark");
    run(utf32(PROGRAM, u32::to_le_bytes)).complains(1, "UTF-32 without a byte-order mark");
    run(utf32(PROGRAM, u32::to_be_bytes)).complains(1, "UTF-32 without a byte-order mark");
    run(b"\x7FELF\x02\x01\0\0\xFF").complains(1, "`prog.lf` is not a text file");
    run(b"\xFF\xFEa\0\n\0b\0\0\xD8c\0").complains(1, "prog.lf:2:2");
    run(b"\xFF\xFEa\0b").complains(1, "not valid UTF-16");
}

#[test]
fn each_common_mistake_gets_one_short_message_with_its_cause_and_place() {
    for (text, cause, place) in [
        ("main :-\n  write(‘a’).\n", "curly quote", "prog.lf:2:9"),
        ("main :-\n  write(“a”).\n", "curly quote", "prog.lf:2:9"),
        ("main :-\n  write(2 − 1).\n", "a plain `-`", "prog.lf:2:11"),
        ("main :-\n  write('a).\np.\n", "quote is not closed", "prog.lf:2:9"),
        ("main.\n/* note\np.\n", "comment is never closed", "prog.lf:2:1"),
        ("main :- p\np.\n", "missing full stop", "prog.lf:1:10"),
        ("p.\nmain :- p", "missing full stop", "prog.lf:2:10"),
        ("p.\nmain :- p, !.\n", "no cut", "prog.lf:2:12"),
        ("", "is empty", "`prog.lf`"),
        ("% only a comment", "is empty", "`prog.lf`"),
        ("p.\n", "neither `main/0` nor `main/1`", "`prog.lf`"),
    ] {
        for ending in ["\n", "\r\n", "\r"] {
            let done = run(text.replace('\n', ending));
            done.complains(1, cause);
            done.complains(1, place);
            assert_eq!(done.stderr.matches("error").count(), 1, "{done:?}");
            assert!(done.stderr.lines().count() <= 8, "{done:?}");
        }
    }
    with_source("", &["check"]).complains(0, "`prog.lf` is empty");
}

#[test]
fn a_missing_full_stop_in_parlog_spoils_only_its_own_clause() {
    let done = with_source("main <- p\np <- true : nl.\n", &["check", "--dialect", "parlog"]);
    done.complains(1, "missing full stop");
    assert_eq!(done.stderr.matches("error").count(), 1, "{done:?}");
}

fn messages(done: &Finished) -> Vec<Value> {
    assert_eq!(done.stderr, "");
    done.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn json_gives_one_object_for_each_message() {
    const CHECK: &[&str] = &["check", "--message-format", "json"];
    with_source(PROGRAM, CHECK).prints("");

    let done = with_source("p('é', Lonely).\nq :- 'a\"b'(1,\n  2).\n", CHECK);
    assert_eq!(done.status.code(), Some(1));
    let expected = [
        json!({
            "severity": "warning", "message": "singleton variable `Lonely`", "file": "prog.lf",
            "line": 1, "column": 8, "end_line": 1, "end_column": 14, "related": [],
            "label": "occurs only once in this clause",
            "help": "if that is meant, write `_Lonely` or `_`",
        }),
        json!({
            "severity": "error", "message": "undefined relation `'a\"b'/2`", "file": "prog.lf",
            "line": 2, "column": 6, "end_line": 3, "end_column": 5, "related": [],
            "label": null, "help": null,
        }),
    ];
    assert_eq!(messages(&done), expected);

    assert_eq!(messages(&with_source("p(Lonely).\n".repeat(300), CHECK)).len(), 300);
    assert_eq!(messages(&with_source("p.\nq.\np.\n", CHECK))[0]["related"][0]["line"], 1);
    assert_eq!(messages(&with_source(b"p('\xE9').", CHECK))[0]["column"], 4);
    let absent = messages(&with_source("p.", &[CHECK, &["absent.lf"]].concat()));
    assert_eq!((&absent[0]["severity"], &absent[0]["file"]), (&json!("error"), &Value::Null));
}

/// What `lfcc` writes to a standard error that is a terminal.
fn on_terminal(arguments: &[&str], settings: &[(&str, &str)]) -> String {
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: the pointers are valid or null, and on success we alone own both descriptors.
    let (mut screen, terminal) = unsafe {
        let opened =
            libc::openpty(&mut screen, &mut terminal, ptr::null_mut(), ptr::null(), ptr::null());
        assert_eq!(opened, 0);
        (File::from_raw_fd(screen), File::from_raw_fd(terminal))
    };
    let project = Project::new("main :- absent.\n");
    let mut command = project.command(arguments);
    command.env_remove("NO_COLOR").env("TERM", "xterm").envs(settings.iter().copied());
    finish(command.stderr(terminal));
    drop(command);
    let mut shown = Vec::new();
    // A terminal that is closed ends with an error, not with an end of file.
    _ = screen.read_to_end(&mut shown);
    String::from_utf8(shown).unwrap()
}

#[test]
fn colour_needs_a_terminal_and_yields_to_no_color() {
    for arguments in [&["check", "prog.lf"], &["check", "--absent"]] {
        let coloured = |settings| {
            let shown = on_terminal(arguments, settings);
            assert!(shown.contains("absent"), "{shown}");
            shown.contains('\x1B')
        };
        assert!(coloured(&[]) && coloured(&[("NO_COLOR", "")]));
        assert!(!coloured(&[("NO_COLOR", "1")]) && !coloured(&[("TERM", "dumb")]));
        assert!(!coloured(&[("TERM", "dumb"), ("CI", "true")]));
        assert!(!Project::new("main :- absent.\n").lfcc(arguments).stderr.contains('\x1B'));
    }
}

#[test]
fn an_input_is_safe_under_any_of_its_names() {
    let project = Project::new(PROGRAM);
    project.write("prog", "helper.\n");
    project.write("bare.o", PROGRAM);
    std::os::unix::fs::symlink(".", project.path("here")).unwrap();
    std::os::unix::fs::symlink("prog", project.path("link.lf")).unwrap();
    for arguments in [
        &["prog.lf", "prog", "--dialect", "lf"][..],
        &["prog.lf", "link.lf"],
        &["link.lf", "-o", "here/prog"],
        &["bare.o", "--dialect", "lf", "--emit", "obj"],
    ] {
        project.lfcc(arguments).complains(2, "would overwrite an input");
    }
    assert_eq!([project.read("prog"), project.read("bare.o")], ["helper.\n", PROGRAM]);
}

#[test]
fn a_default_output_name_may_look_like_anything() {
    let project = Project::new("");
    for name in ["-lm", "@list", "a 'b' \"c\" $(d);"] {
        project.write(&format!("{name}.lf"), PROGRAM);
        project.lfcc(&["--", &format!("{name}.lf")]).prints("");
        project.execute(name).prints(PRINTED);
    }
}

#[test]
fn a_write_that_fails_halfway_leaves_the_old_output() {
    let project = Project::new(&format!("main :- writeln([{}a]).\n", "atom, ".repeat(5000)));
    project.write("out", "old");
    let mut command = crate::support::command("sh");
    command.args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$0\" prog.lf --emit obj -o out"]);
    command.arg(env!("CARGO_BIN_EXE_lfcc")).current_dir(project.path(""));
    finish(&mut command).complains(1, "cannot write `out`");
    assert_eq!(project.read("out"), "old");
    assert_eq!(project.files(), ["out", "prog.lf"]);
}
