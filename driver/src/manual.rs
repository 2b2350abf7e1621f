//! Shell completions and the man page, both made from the definition of the command line.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::arguments::Arguments;

/// The sections that `--help` has no room for, in roff.
const REFERENCE: &str = include_str!("manual.roff");

pub fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "lfcc", &mut script);
    script
}

/// One page for the command and all its subcommands.
pub fn page() -> Vec<u8> {
    let mut page = Vec::new();
    write_page(&mut page).expect("a vector takes any bytes");
    page
}

fn write_page(page: &mut Vec<u8>) -> io::Result<()> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let man = Man::new(command.clone()).title("LFCC");
    man.render_title(page)?;
    man.render_name_section(page)?;
    writeln!(page, ".SH SYNOPSIS")?;
    write_usage(&command, page)?;
    man.render_options_section(page)?;
    writeln!(page, ".SH COMMANDS")?;
    for subcommand in command.get_subcommands().filter(|it| !it.is_hide_set()) {
        writeln!(page, ".SS \"lfcc {}\"", subcommand.get_name())?;
        let man = Man::new(subcommand.clone());
        let mut text = Vec::new();
        write_usage(subcommand, &mut text)?;
        man.render_description_section(&mut text)?;
        man.render_options_section(&mut text)?;
        // Each part comes as a section of its own, and here is only a paragraph.
        for line in String::from_utf8_lossy(&text).lines() {
            writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
    }
    page.write_all(REFERENCE.as_bytes())
}

/// The usage of `--help`, which unlike the library's synopsis shows the values that flags take.
fn write_usage(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    let usage = command.clone().render_usage().to_string();
    for line in usage.trim_start_matches("Usage:").lines() {
        writeln!(page, ".B {}\n.br", line.trim().replace('-', r"\-"))?;
    }
    Ok(())
}
