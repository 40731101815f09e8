//! The source can be read from the leaves up: no files of a folder import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Folders of `src/`. The folders within them are held to the same rule.
const FOLDERS: &[&str] = &["audio", "profile", "recognition", "verifier"];

/// The segments of a path such as `crate::audio::Spec`.
type Segments = Vec<String>;
/// For each file or subfolder of a folder, those that it names. `mod.rs` is `mod`.
type Imports = BTreeMap<String, BTreeSet<String>>;

struct Source {
    module: Segments,
    text: String,
}

fn segments(path: &str) -> Segments {
    path.split("::").map(String::from).collect()
}

fn sources(folder: &Path, module: &[String]) -> Vec<Source> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_string_lossy().into_owned();
        let module = if stem == "mod" { module.to_vec() } else { [module, &[stem]].concat() };
        if path.is_dir() {
            found.extend(sources(&path, &module));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(Source { module, text: std::fs::read_to_string(path).unwrap() });
        }
    }
    found
}

/// The words and marks of a file, without its comments and unit tests.
fn tokens(text: &str) -> Vec<String> {
    let code = text.split("\nmod tests {").next().unwrap();
    let mut spaced = String::new();
    for line in code.lines() {
        for character in line.split("//").next().unwrap().chars() {
            match character {
                '_' | ':' => spaced.push(character),
                _ if character.is_alphanumeric() => spaced.push(character),
                _ => spaced.extend([' ', character, ' ']),
            }
        }
        spaced.push(' ');
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// Every path of two segments or more, with `a::{b, c}` spelled out as `a::b` and `a::c`.
fn paths(text: &str) -> Vec<Segments> {
    let (mut found, mut groups, mut stem) = (Vec::new(), Vec::new(), String::new());
    for token in tokens(text) {
        let group: &str = groups.last().map_or("", String::as_str);
        match token.as_str() {
            "{" => groups.push(std::mem::take(&mut stem)),
            "}" => drop(groups.pop()),
            "*" if !stem.is_empty() => found.push(segments(&(std::mem::take(&mut stem) + "*"))),
            "," => {}
            _ if token.ends_with("::") => stem = format!("{group}{token}"),
            _ => {
                stem.clear();
                found.push(segments(&format!("{group}{token}")));
            }
        }
    }
    found.retain(|path| path.len() > 1);
    found
}

/// `path` from the crate's root, as `module` means it. `None` if it leads to another crate or a local type.
fn absolute(path: &[String], module: &[String], all: &[Source]) -> Option<Segments> {
    let ups = path.iter().take_while(|segment| *segment == "super").count();
    match path[0].as_str() {
        "crate" => Some(path[1..].to_vec()),
        "self" => Some([module, &path[1..]].concat()),
        "super" => Some([&module[..module.len() - ups], &path[ups..]].concat()),
        _ => {
            let child = [module, &path[..1]].concat();
            all.iter().any(|source| source.module == child).then(|| [module, path].concat())
        }
    }
}

/// A name that `mod.rs` only passes on counts as an import of the file that it comes from.
fn imports(folder: &Source, all: &[Source]) -> Imports {
    let within = |source: &Source| -> Vec<Segments> {
        let named = paths(&source.text).into_iter().filter_map(|path| absolute(&path, &source.module, all));
        named.filter_map(|path| path.strip_prefix(&folder.module[..]).map(<[String]>::to_vec)).collect()
    };
    let member = |source: &Source| {
        let rest = source.module.strip_prefix(&folder.module[..])?;
        Some(rest.first().cloned().unwrap_or("mod".into()))
    };
    let members: BTreeSet<String> = all.iter().filter_map(member).collect();
    let passed_on = within(folder);
    let owner = |name: &String| {
        let origin = passed_on.iter().find(|path| path.last() == Some(name)).map(|path| &path[0]);
        members.get(name).or(origin).cloned().unwrap_or("mod".into())
    };
    let mut imports = Imports::new();
    for source in all {
        let Some(from) = member(source) else { continue };
        let named: Vec<String> = within(source).iter().filter_map(|path| path.first()).map(owner).collect();
        imports.entry(from.clone()).or_default().extend(named.into_iter().filter(|to| *to != from));
    }
    imports
}

/// What is left when all that imports nothing, or that nothing imports, has been taken away again and again.
fn circles(mut imports: Imports) -> Imports {
    loop {
        let before = imports.clone();
        imports.retain(|name, named| !named.is_empty() && before.values().any(|others| others.contains(name)));
        imports.values_mut().for_each(|named| named.retain(|name| before.contains_key(name)));
        if imports == before {
            return imports;
        }
    }
}

#[test]
fn no_files_of_a_folder_import_each_other_in_a_circle() {
    for folder in FOLDERS {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(folder);
        let all = sources(&path, &segments(&folder.replace('/', "::")));
        for source in &all {
            let circles = circles(imports(source, &all));
            assert!(circles.is_empty(), "in src/{}: {circles:?}", source.module.join("/"));
        }
    }
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let in_circle = |second: &str| {
        let files = [("f", "pub use a::{A, Other}; pub struct Top;"), ("f::a", "use super::b::B;"), ("f::b", second)];
        let all = files.map(|(module, text)| Source { module: segments(module), text: text.into() });
        circles(imports(&all[0], &all)).into_keys().collect::<Vec<_>>().join(" ")
    };
    for second in ["use super::a::A;", "use super::{\n a::{self, A},\n};", "use crate::f::A;", "{ super::a::go() }"] {
        assert_eq!(in_circle(second), "a b", "{second}");
    }
    for second in ["use super::Top;", "use super::*;"] {
        assert_eq!(in_circle(second), "a b mod", "{second}");
    }
    for second in ["/// See [`super::a`].", "use other::a::A;", "#[cfg(test)]\nmod tests { use super::*; }"] {
        assert_eq!(in_circle(second), "", "{second}");
    }
}
