//! A user's folder of source files, for tests that call `lfcc` as a user would.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::support::{self, Finished, Mode};

pub struct Project {
    folder: TempDir,
    /// Serves as `TMPDIR`, so that a test can see what is left behind.
    pub temporary: TempDir,
}

impl Project {
    /// A folder that holds `text` as `prog.lf`.
    pub fn new(text: &str) -> Project {
        let project = Project { folder: support::scratch(), temporary: support::scratch() };
        project.write("prog.lf", text);
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        names_in(self.folder.path())
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = support::lfcc();
        command.current_dir(&self.folder).env("TMPDIR", self.temporary.path()).args(arguments);
        command
    }

    pub fn lfcc(&self, arguments: &[&str]) -> Finished {
        support::finish(&mut self.command(arguments))
    }

    /// `lfcc run prog.lf`
    pub fn run(&self, mode: Mode) -> Command {
        let mut command = self.command(&["run", "prog.lf"]);
        command.args((!mode.native).then_some("--interpret"));
        command.envs(mode.stress.then_some(("LF_STRESS", "1")));
        command
    }

    /// Runs a built program with an empty environment.
    pub fn execute(&self, name: &str) -> Finished {
        support::finish(support::command(self.path(name)).env_clear())
    }
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

impl Finished {
    #[track_caller]
    pub fn prints(&self, stdout: &str) {
        assert_eq!((self.status.code(), &*self.stdout, &*self.stderr), (Some(0), stdout, ""));
    }

    #[track_caller]
    pub fn complains(&self, status: i32, fragment: &str) {
        assert_eq!(self.status.code(), Some(status), "{self:?}");
        assert!(self.stderr.contains(fragment), "expected `{fragment}` in {self:?}");
    }
}
