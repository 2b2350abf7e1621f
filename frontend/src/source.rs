//! Source texts, and places in them.

use std::fmt;

pub use crate::prolog::declared_encodings;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in one source text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone)]
pub struct SourceFile {
    /// The path as the user gave it.
    pub name: String,
    pub text: String,
    line_starts: Vec<u32>,
    /// The offset of each byte that continues a character, so that a column costs no scan of its line.
    continuations: Vec<u32>,
}

#[derive(Clone, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

/// Lines and columns count from 1; columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
}

impl fmt::Display for Position<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Sources {
    pub fn add(&mut self, name: String, text: String) -> FileId {
        let offsets = |wanted: fn(u8) -> bool| {
            (0u32..).zip(text.bytes()).filter(move |&(_, byte)| wanted(byte)).map(|(at, _)| at)
        };
        let line_starts =
            [0].into_iter().chain(offsets(|byte| byte == b'\n').map(|at| at + 1)).collect();
        let continuations = offsets(|byte| byte & 0xC0 == 0x80).collect();
        self.files.push(SourceFile { name, text, line_starts, continuations });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn rename(&mut self, id: FileId, name: &str) {
        self.files[id.0 as usize].name = name.to_owned();
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Position<'_> {
        let file = self.file(span.file);
        let line = file.line_starts.partition_point(|&start| start <= span.start);
        let characters = |end: u32| end - file.continuations.partition_point(|&at| at < end) as u32;
        let column = characters(span.start) - characters(file.line_starts[line - 1]) + 1;
        Position { file: &file.name, line: line as u32, column }
    }
}
