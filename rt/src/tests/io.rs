//! Formats, and streams of commands on files.

use std::io::Write;
use std::os::fd::AsRawFd;

use super::{Fixture, check, run};

fn formatted(control: &str, values: &str) -> Option<String> {
    let mut fixture = Fixture::new();
    let [control, values] = [control, values].map(|text| fixture.term(text));
    lfcc_rt_builtins::format::format(&fixture.worker, control, values, &|| 0)
        .ok()
        .map(|text| String::from_utf8(text).unwrap())
}

#[test]
fn directives_format_their_arguments() {
    for (control, values, text) in [
        ("'~w ~q ~a~i~~~n'", "['A b', 'A b', c, d]", "A b 'A b' c~\n"),
        ("\"~w\"", "f(x)", "f(x)"),
        ("[126,115]", "[[104,105]]", "hi"),
        ("'~d ~2d ~D ~16r ~16R'", "[1, -5, 1234567, 255, 255]", "1 -0.05 1,234,567 ff FF"),
        (
            "'~2f ~0f ~1f ~e ~g'",
            "[3.14159, 2, 18446744073709551617, 1500.0, 0.5]",
            "3.14 2 18446744073709551617.0 1.500000e+03 0.5",
        ),
        ("'~c~*c~s'", "[97, 2, 98, \"c\"]", "abbc"),
        ("'~w~4|~t~d~4+~`-t~11|'", "[a, 12]", "a     12---"),
    ] {
        assert_eq!(formatted(control, values).as_deref(), Some(text));
    }
    for (control, values) in [
        ("'~w'", "[]"),
        ("a", "[b]"),
        ("'~d'", "a"),
        ("'~z'", "[]"),
        ("~", "[]"),
        ("'~99999999999999n'", "[]"),
        ("'~1r'", "1"),
    ] {
        assert_eq!(formatted(control, values), None, "{control}");
    }
}

#[test]
fn each_stream_has_its_own_files() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] =
        ["first", "second"].map(|name| folder.path().join(name).display().to_string());
    let writing = format!(
        "outstream([tell('{first}'), writeq(f(_X)), put(46), nl | _S]), outstream([tell('{second}'), tab(2), write(b)]), \
         _X = 'A', _S = [put(233), told]"
    );
    assert_eq!(run(&writing), "");
    assert_eq!(
        [&first, &second].map(|file| std::fs::read_to_string(file).unwrap()),
        ["f('A').\né", "  b"]
    );
    let reading = format!(
        "instream([see('{first}'), read(A) | _S]), instream([see('{first}'), get0(B)]), _S = [get0(C), get0(D), read(E), seen]"
    );
    assert_eq!(run(&reading), "A = f('A'), B = 102, C = 233, D = -1, E = end_of_file");
}

#[test]
fn wrong_commands_and_wrong_input_are_errors() {
    check(&[
        ("outstream([jump])", "error"),
        ("outstream(a)", "error"),
        ("outstream([put(-1)])", "error"),
        ("outstream([_])", "deadlock"),
    ]);
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("terms").display().to_string();
    let goal = format!("instream([see('{file}'), read(_), read(_)])");
    assert!(run(&goal).starts_with("error: cannot read"));
    std::fs::write(&file, "a.\n\nf(a b).\n").unwrap();
    let report = run(&goal);
    assert!(
        report.starts_with("error: syntax error on line 3 of")
            && report.ends_with(": instream([read(_G1)])"),
        "{report}"
    );
}

#[test]
fn a_goal_that_waits_for_input_blocks_no_other() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let [from, to] = [reader.as_raw_fd(), writer.as_raw_fd()];
    writer.write_all(b"f(a,").unwrap();
    let goals = format!(
        "instream([see('/dev/fd/{from}'), read(X)]), outstream([tell('/dev/fd/{to}'), writeln('b).')])"
    );
    assert_eq!(run(&goals), "X = f(a,b)");
}
