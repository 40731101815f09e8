//! The manual is true: its commands run and print what it shows, and it leaves no check out.

use std::path::{Path, PathBuf};

use crate::common::{Folder, Ran, SEATONE};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(folder: &Path, extension: &str) -> Vec<(PathBuf, String)> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| match path.extension() {
        None if path.is_dir() => files(&path, extension),
        Some(found) if found == extension => vec![(path.clone(), std::fs::read_to_string(path).unwrap())],
        _ => Vec::new(),
    };
    paths.flat_map(read).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let readme = root().join("README.md");
    [vec![(readme.clone(), std::fs::read_to_string(readme).unwrap())], files(&root().join("docs"), "md")].concat()
}

/// Without its spacing, and without an uncertainty, whose last digit may depend on the CPU.
fn gist(line: &str) -> Vec<&str> {
    line.split_whitespace().filter(|word| !word.starts_with('±')).collect()
}

fn run(folder: &Folder, line: &str) -> Ran {
    let (program, args) = line.split_once(' ').unwrap();
    let others = std::env::var_os("PATH").unwrap();
    let first = Path::new(SEATONE).parent().map(Path::to_owned);
    let path = std::env::join_paths(first.into_iter().chain(std::env::split_paths(&others))).unwrap();
    folder.command(program, args).env("PATH", path).output().unwrap().into()
}

/// A `console` block is a transcript; a `toml` block that starts with its name is a file for it.
#[test]
fn every_transcript_in_the_manual_runs_as_shown() {
    let mut count = 0;
    for (page, text) in pages() {
        let folder = Folder::new();
        for block in text.split("```").skip(1).step_by(2) {
            if let Some(file) = block.strip_prefix("toml\n# ") {
                let (name, content) = file.split_once('\n').unwrap();
                folder.write(name, content);
            }
            for step in block.strip_prefix("console").into_iter().flat_map(|steps| steps.split("\n$ ").skip(1)) {
                let mut lines = step.lines();
                let command = lines.next().unwrap();
                let shows_failure = step.contains("FAIL") || step.contains("CHANGED");
                let status = i32::from(shows_failure && !command.contains("--allow-noncompliant"));
                let ran = run(&folder, command).exits(status);
                for shown in lines {
                    let is_printed = ran.out.lines().any(|line| gist(line) == gist(shown));
                    assert!(is_printed, "{}: `{command}` does not print `{shown}`:\n{}", page.display(), ran.out);
                }
                count += 1;
            }
        }
    }
    assert!(count > 25, "only {count} commands were found");
}

#[test]
fn every_link_in_the_manual_leads_to_a_file() {
    for (page, text) in pages() {
        for link in text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap()) {
            assert!(page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_clause_page_names_every_check() {
    let page = std::fs::read_to_string(root().join("docs/clauses.md")).unwrap();
    let profiles = files(&root().join("profiles"), "toml");
    for (_, text) in profiles.iter().filter(|(path, _)| path.parent().unwrap().ends_with("profiles")) {
        for id in text.lines().filter_map(|line| line.strip_prefix("[limits.")?.strip_suffix(']')) {
            assert!(page.contains(&format!("`{id}`")), "{id}");
        }
    }
}

#[test]
fn every_help_ends_with_examples_and_has_a_man_page() {
    let folder = Folder::new();
    folder.seatone("manual share").exits(0);
    let overview = folder.seatone("--help").exits(0).out;
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    let commands: Vec<&str> = names.filter(|name| *name != "help").collect();
    assert!(commands.len() >= 12, "{overview}");
    for command in commands.into_iter().chain(["", "golden add", "golden check", "golden update"]) {
        let help = folder.seatone(&format!("{command} --help")).exits(0).out;
        let (_, examples) = help.rsplit_once("\n\nExamples:\n").expect(command);
        assert!(examples.contains("seatone ") && !examples.contains("\n\n"), "{help}");
        let name = format!("seatone {command}").trim().replace(' ', "-");
        assert!(folder.text(&format!("share/man/man1/{name}.1")).contains("SYNOPSIS"));
    }
    assert!(folder.text("share/bash-completion/completions/seatone").contains("verify"));
}

#[test]
fn the_verifier_sees_samples_only() {
    for (path, source) in
        ["src/analysis", "src/recognition", "src/verdict"].iter().flat_map(|folder| files(&root().join(folder), "rs"))
    {
        for module in ["signal", "synth", "recipe"] {
            assert!(!source.contains(&format!("crate::{module}")), "{} uses {module}", path.display());
        }
    }
}
