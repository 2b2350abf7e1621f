//! Targets, linkers, reproducible builds, and the files that come with an installed `lfcc`.

use std::fs;

use crate::project::Project;
use crate::support::{self, finish};

const HELLO: &str = "main :- outstream([writeln(hello)]).";
const HOST: &str = env!("LFCC_HOST_TRIPLE");
const FOREIGN: &str = env!("LFCC_FOREIGN_TRIPLE");

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

#[test]
fn the_listing_says_what_each_target_lacks() {
    let project = Project::new(HELLO);
    let listing = project.lfcc(&["targets"]).stdout;
    assert!(listing.split_whitespace().take(3).eq([HOST, "ready", "(host)"]), "{listing}");
    let bare = finish(project.command(&["targets"]).env_clear().env("PATH", project.path("none")));
    assert_eq!(bare.stdout.matches("no linker").count(), 2, "{bare:?}");
    assert!(bare.stdout.contains("-linux-gnu libc6-dev-"), "{bare:?}");
}

#[test]
fn a_foreign_build_that_cannot_link_says_what_to_install() {
    let project = Project::new(HELLO);
    let remedy = match project.lfcc(&["targets"]).stdout.contains("no runtime") {
        true => format!("rustup target add {FOREIGN}"),
        false => "apt install gcc-".to_owned(),
    };
    finish(project.command(&["prog.lf", "--target", FOREIGN]).env("PATH", project.path("none")))
        .complains(1, &remedy);
    assert_eq!(project.files(), ["prog.lf"]);
}

#[test]
fn an_object_for_either_target_needs_no_tools() {
    let project = Project::new(HELLO);
    for (target, machine) in [("x86_64", 62), ("aarch64-linux-gnu", 183), ("arm64", 183)] {
        project.lfcc(&["prog.lf", "--emit", "obj", "--target", target, "-o", "p.o"]).prints("");
        assert_eq!(fs::read(project.path("p.o")).unwrap()[18], machine, "{target}");
    }
}

#[test]
fn wrong_targets_are_refused() {
    let project = Project::new(HELLO);
    project.lfcc(&["prog.lf", "--target", "riscv64"]).complains(2, FOREIGN);
    project.lfcc(&["run", "prog.lf", "--target", FOREIGN]).complains(2, "qemu-");
    project.lfcc(&["run", "--interpret", "prog.lf", "--target", FOREIGN]).complains(2, "qemu-");
    project.lfcc(&["run", "prog.lf", "--target", HOST]).prints("hello\n");
}

#[test]
fn a_static_program_names_no_loader() {
    let project = Project::new(HELLO);
    let is_dynamic = |flags: &[&str]| {
        project.lfcc(&[&["prog.lf"], flags].concat()).prints("");
        project.execute("prog").prints("hello\n");
        let headers = finish(support::command("readelf").arg("-lW").arg(project.path("prog")));
        headers.stdout.contains("INTERP")
    };
    assert!(is_dynamic(&[]));
    assert!(!is_dynamic(&["--static"]));
}

#[test]
fn a_stripped_hello_world_takes_at_most_a_megabyte() {
    let project = Project::new("main :- writeln(hello).");
    project.lfcc(&["prog.lf"]).prints("");
    finish(support::command("strip").arg(project.path("prog"))).prints("");
    project.execute("prog").prints("hello\n");
    let bytes = fs::metadata(project.path("prog")).unwrap().len();
    assert!(bytes <= 1 << 20, "it takes {bytes} bytes");
}

#[test]
fn the_linker_flag_comes_before_the_environment() {
    let project = Project::new(HELLO);
    finish(project.command(&["run", "prog.lf", "--linker", "cc"]).env("CC", "false"))
        .prints("hello\n");
    project.lfcc(&["run", "prog.lf", "--linker", "bfd"]).prints("hello\n");
    project.lfcc(&["prog.lf", "--linker", "./absent"]).complains(1, "`./absent`, which --linker");
    let variable = format!("CC_{}", HOST.replace('-', "_"));
    finish(project.command(&["prog.lf"]).env("CC", "cc").env(variable, "false"))
        .complains(1, "`false`");
}

#[test]
fn the_same_source_gives_the_same_bytes_in_any_folder() {
    let source = fs::read_to_string(support::root().join("examples/primes.lf")).unwrap();
    for flags in [&[][..], &["-g"], &["--static"]] {
        let [first, second] = ["one", "another"].map(|name| {
            let project = Project::new(&source);
            project.lfcc(&[&["prog.lf", "-o", name], flags].concat()).prints("");
            fs::read(project.path(name)).unwrap()
        });
        assert!(first == second, "the executables differ with {flags:?}");
        for path in [support::root().to_str().unwrap(), "/registry/src/"] {
            assert!(!holds(&first, path), "the executable holds {path}");
        }
    }
}

#[test]
fn completions_know_the_commands_and_targets() {
    let project = Project::new(HELLO);
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(project.lfcc(&["completions", shell]).stdout.contains("translate"), "{shell}");
    }
    project.write("completions", project.lfcc(&["completions", "bash"]).stdout);
    let script = "source ./completions; COMP_WORDS=(lfcc --target aa); COMP_CWORD=2; \
                  _lfcc lfcc aa --target; echo $COMPREPLY";
    let run = finish(support::command("bash").current_dir(project.path("")).args(["-c", script]));
    assert!(run.stdout.starts_with("aarch64-unknown-linux-"), "{run:?}");
}

#[test]
fn the_man_page_covers_commands_flags_and_environment() {
    let page = Project::new(HELLO).lfcc(&["man"]).stdout;
    for part in [".TH LFCC 1", ".SS \"lfcc run\"", r"\-\-interpret", r"\-\-static", "LF_MAX_HEAP"] {
        assert!(page.contains(part), "the page lacks {part}");
    }
}
