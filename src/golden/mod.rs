//! Golden files: renderings whose arguments and hash are kept, so that any change is caught and explained.

mod compare;
mod manifest;
mod sketch;

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

use sha2::{Digest, Sha256};

pub use compare::{Differences, compare};
pub use manifest::{Entry, Manifest};
pub use sketch::Sketch;

use crate::audio::{self, Origin};
use crate::error::{Error, Result, invalid};
use crate::output::{Existing, keep_apart};
use crate::profile::builtin;
use crate::recipe::args::Typed;
use crate::recipe::{Container, Destination, Rendering, Staged};
use crate::report::{Report, Verdict};
use crate::verifier::{Options, verify_origin};
use crate::{Profile, text};

/// Whether the audio is kept beside its hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    File(Existing),
    HashOnly,
}

struct Hashing<'a> {
    hasher: Sha256,
    out: &'a mut dyn Write,
}

impl Write for Hashing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.hasher.update(bytes);
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// An entry as it renders today.
struct Fresh {
    entry: Entry,
    report: Report,
    options: Options,
    destination: Destination,
    /// What a SigMF pair's second file holds.
    metadata: Option<String>,
    staged: Option<Staged>,
    warnings: Vec<String>,
}

fn render(manifest: &Manifest, file: &str, args: &[String], storage: Storage) -> Result<Fresh> {
    render_typed(manifest, file, args, &Typed::parse(args)?, storage)
}

fn render_typed(manifest: &Manifest, file: &str, args: &[String], typed: &Typed, storage: Storage) -> Result<Fresh> {
    let recipe = typed.recipe(manifest.folder())?;
    let destination = Destination::of(&manifest.folder().join(file), &recipe)?;
    keep_apart(&destination.files(), std::slice::from_ref(&manifest.path))?;
    let rendering = Rendering::new(&recipe, destination.container)?;
    let options = Options { keeps_detail: true, ..recipe.options() };
    let write = |out: &mut dyn Write| {
        let mut hashing = Hashing { hasher: Sha256::new(), out };
        let report = rendering.write_measured(&mut hashing, &destination.samples, &options)?;
        Ok((text::hex(&hashing.hasher.finalize()), report))
    };
    let (staged, (sha256, mut report)) = match storage {
        Storage::File(existing) => {
            rendering.stage(&destination, existing, |file| write(file)).map(|(staged, out)| (Some(staged), out))?
        }
        Storage::HashOnly => (None, write(&mut io::sink())?),
    };
    let sketch = Sketch::of(&report);
    if rendering.is_impaired() {
        report = rendering.verify_clean(&destination.samples, &options)?;
    }
    let (is_stored, verdict) = (Some(staged.is_some()), Some(report.verdict));
    let entry = Entry { file: file.into(), args: args.into(), sha256, is_stored, verdict, sketch: Some(sketch) };
    let metadata = destination.metadata.as_ref().map(|_| rendering.metadata());
    let warnings = recipe.warnings().into_iter().chain(destination.warning()).collect();
    Ok(Fresh { entry, report, options, destination, metadata, staged, warnings })
}

fn reasons(report: &Report) -> impl Iterator<Item = &String> {
    report.results.iter().flat_map(|result| &result.checks).filter_map(|check| check.reason.as_ref())
}

fn record(manifest: &mut Manifest, fresh: Fresh, typed: &Typed) -> Result<Report> {
    if fresh.report.verdict == Verdict::Fail && !typed.allows_noncompliant {
        let reason = reasons(&fresh.report).next().map_or("", String::as_str);
        return Err(Error::Noncompliant(format!(
            "the signal fails its own verification. {reason} Add --allow-noncompliant to keep it"
        )));
    }
    manifest.put(fresh.entry);
    manifest.save(|| fresh.staged.map_or(Ok(()), Staged::commit))?;
    Ok(fresh.report)
}

/// `path` as seen from `folder`, with forward slashes, so that a manifest works in any checkout.
fn seen_from(folder: &Path, path: &Path) -> Result<String> {
    let absolute = |path: &Path| {
        let mut plain = PathBuf::new();
        for part in std::path::absolute(Path::new(".").join(path)).map_err(Error::reading(path))?.components() {
            if part == Component::ParentDir { _ = plain.pop() } else { plain.push(part) }
        }
        Ok::<_, Error>(plain)
    };
    let (folder, whole) = (absolute(folder)?, absolute(path)?);
    let shared = folder.components().zip(whole.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Some(".."));
    match up.chain(whole.components().skip(shared).map(|part| part.as_os_str().to_str())).collect::<Option<Vec<_>>>() {
        Some(parts) => Ok(parts.join("/")),
        None => invalid!("a manifest cannot hold the name {}, which is not UTF-8; rename it", path.display()),
    }
}

/// Renders `file` and records it, and returns the report and any warnings. Paths in `args` are as the user typed them.
pub fn add(
    manifest: &mut Manifest,
    file: &Path,
    args: &[String],
    storage: Storage,
    existing: Existing,
) -> Result<(Report, Vec<String>)> {
    let (folder, mut typed) = (manifest.folder().to_owned(), Typed::parse(args)?);
    if builtin::named(&typed.profile).is_none() {
        Profile::load(&typed.profile)?;
        typed.profile = seen_from(&folder, typed.profile.as_ref())?;
    }
    for (_, path) in typed.values.iter_mut().filter(|(name, _)| name == "text-file") {
        if path == "-" {
            invalid!("a golden file must render again, and standard input will be gone; give --text-file a file");
        }
        *path = seen_from(&folder, path.as_ref())?;
    }
    let name = seen_from(&folder, file)?;
    if file == "-" || name.is_empty() {
        invalid!("a golden file needs a name; give one such as alarm.wav");
    }
    if existing == Existing::Keep && manifest.entries.iter().any(|entry| entry.file == name) {
        invalid!("{name} is in the manifest already; add --force to replace it");
    }
    let mut fresh = render(manifest, &name, &typed.words(), storage)?;
    let warnings = std::mem::take(&mut fresh.warnings);
    record(manifest, fresh, &typed).map(|report| (report, warnings))
}

fn stored_hash(path: &Path) -> Result<Option<String>> {
    match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        opened => opened.and_then(|mut file| audio::hash(&mut file)).map(Some).map_err(Error::reading(path)),
    }
}

/// What is wrong with the stored SigMF metadata. Its spacing and line ends do not matter.
fn metadata_change(fresh: &Fresh) -> Option<String> {
    let (path, due) = fresh.destination.metadata.as_ref().zip(fresh.metadata.as_ref())?;
    let meaning = |text: &str| serde_json::from_str::<serde_json::Value>(text).ok();
    let what = match text::read(path) {
        Ok(stored) if meaning(&stored) == meaning(due) => return None,
        _ if !path.exists() => "is missing",
        _ => "is not what the arguments render",
    };
    Some(format!("The stored metadata, {}, {what}.", path.display()))
}

/// What has changed about an entry, in sentences; nothing if all is as recorded.
pub fn check(manifest: &Manifest, entry: &Entry) -> Result<Vec<String>> {
    // What an earlier release took for legal still renders, and shows as a change of verdict.
    let typed = Typed { allows_noncompliant: true, ..Typed::parse(&entry.args)? };
    let fresh = render_typed(manifest, &entry.file, &entry.args, &typed, Storage::HashOnly)?;
    let (now, stored) = (&fresh.entry, stored_hash(&fresh.destination.samples)?);
    let on_disk =
        || verify_origin(&Origin::file(&fresh.destination.samples), &fresh.options).map(|report| Sketch::of(&report));
    let explain = |heading: &str, before: Result<Option<Sketch>>, after: Result<Option<Sketch>>| {
        let details = match (before, after) {
            (Ok(Some(before)), Ok(Some(after))) => match compare(&before, &after).all() {
                same if same.is_empty() => {
                    vec!["Nothing measurable moved: the change is in the header, the phase or the finest bits.".into()]
                }
                moved => moved,
            },
            (Err(error), _) | (_, Err(error)) => vec![error.to_string()],
            _ => Vec::new(),
        };
        std::iter::once(heading.to_owned())
            .chain(details.into_iter().map(|line| format!("  {line}")))
            .collect::<Vec<_>>()
    };
    let mut changes = Vec::new();
    if now.sha256 != entry.sha256 {
        // The stored file has every element; the manifest has only their ranges.
        let before =
            if stored.as_ref() == Some(&entry.sha256) { on_disk().map(Some) } else { Ok(entry.sketch.clone()) };
        changes.extend(explain("The arguments no longer render the recorded bytes:", before, Ok(now.sketch.clone())));
    }
    if stored.is_none() && entry.is_stored == Some(true) {
        changes.push("The stored file is missing.".into());
    }
    changes.extend(stored.as_ref().and_then(|_| metadata_change(&fresh)));
    if stored.is_some_and(|stored| stored != entry.sha256 && stored != now.sha256) {
        changes.extend(explain(
            "The stored file is not what the arguments render:",
            Ok(now.sketch.clone()),
            on_disk().map(Some),
        ));
    }
    let due = entry.verdict.unwrap_or(Verdict::Pass);
    if fresh.report.verdict != due {
        changes.push(format!("The verdict is {}, and was {due}:", fresh.report.verdict));
        changes.extend(reasons(&fresh.report).map(|reason| format!("  {reason}")));
    }
    Ok(changes)
}

/// Makes an entry, and its stored file if it has one, what its arguments render today. Returns what changed.
pub fn update(manifest: &mut Manifest, entry: &Entry) -> Result<Vec<String>> {
    let folder = manifest.folder().to_owned();
    let changes = check(manifest, entry)?;
    if changes.is_empty() {
        return Ok(changes);
    }
    let typed = Typed::parse(&entry.args)?;
    let destination = Destination::of(&folder.join(&entry.file), &typed.recipe(&folder)?)?;
    let mut magic = Vec::new();
    let is_stored = File::open(&destination.samples).and_then(|file| file.take(4).read_to_end(&mut magic)).is_ok();
    let is_named_wav = destination.samples.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wav"));
    if is_stored && destination.container == Container::Wav && magic != b"RIFF" && !is_named_wav {
        invalid!("{} is not a WAV file, so it is left alone; remove it, or correct the manifest", entry.file);
    }
    let has_file = is_stored || entry.is_stored == Some(true);
    let storage = if has_file { Storage::File(Existing::Replace) } else { Storage::HashOnly };
    let fresh = render(manifest, &entry.file, &entry.args, storage)?;
    record(manifest, fresh, &typed).map(|_| changes)
}

/// Every file that checking the manifest reads.
pub fn files(manifest: &Manifest) -> Vec<PathBuf> {
    let of_entry = |entry: &Entry| {
        let recipe = Typed::parse(&entry.args).and_then(|typed| typed.recipe(manifest.folder()));
        let stored = Origin::file(manifest.folder().join(&entry.file)).files();
        [stored, recipe.map(|recipe| recipe.settings.files).unwrap_or_default()].concat()
    };
    manifest.entries.iter().flat_map(of_entry).chain([manifest.path.clone()]).collect()
}

/// The entries for the named files, or all of them.
pub fn select(manifest: &Manifest, files: &[PathBuf]) -> Result<Vec<Entry>> {
    if manifest.entries.is_empty() {
        invalid!("the manifest has no entries; add one with `seatone golden add FILE -- PROFILE`");
    }
    let find = |file: &PathBuf| {
        let name = seen_from(manifest.folder(), file)?;
        let entry = manifest.entries.iter().find(|entry| entry.file == name || Path::new(&entry.file) == file);
        let hint = || text::suggest(&name, manifest.entries.iter().map(|entry| &entry.file));
        entry.cloned().ok_or_else(|| Error::Invalid(format!("{name} is not in the manifest; {}", hint())))
    };
    if files.is_empty() { Ok(manifest.entries.clone()) } else { files.iter().map(find).collect() }
}

/// Measures two recordings and compares them.
pub fn diff(origins: [&Origin; 2], options: &Options) -> Result<Differences> {
    let options = Options { keeps_detail: true, ..options.clone() };
    let [before, after] = origins.map(|origin| verify_origin(origin, &options).map(|report| Sketch::of(&report)));
    let (before, after) = (before?, after?);
    if before.signals.is_empty() && after.signals.is_empty() {
        invalid!(
            "neither recording holds a signal that seatone recognises, so there is nothing to compare; try --profile"
        );
    }
    Ok(compare(&before, &after))
}
