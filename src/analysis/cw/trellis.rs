//! The likeliest elements, letters and speed for some marks, any of which may be noise or a piece of a longer one.
//!
//! Costs are in nats, and lengths in cells.

use std::ops::Range;
use std::sync::LazyLock;

use super::envelope::Mark;
use crate::analysis::stats::quantile;
use crate::code::morse::{self, DASH, LETTER_SPACE, WORD_SPACE};

/// The dots that are tried: the shortest, of 63 wpm, and this many more, each this factor longer, down to 3 wpm.
const DOTS: (f32, usize, f32) = (2.4, 32, 1.1);
/// A dot that is known may be off by this factor.
const KNOWN_DOT: f32 = 1.3;
/// The price of the next speed after a letter, and of any other after a word.
const SPEED_STEP: f32 = 1.2;
const SPEED_JUMP: f32 = 7.0;
/// The price of a space that is a word's, of one of any greater length, and of a carrier, which has this many dots or more.
const WORD: f32 = 1.0;
const PAUSE: f32 = 3.0;
const CARRIER: (f32, f32) = (9.0, 6.0);
/// A length costs no more than this, and then by its logarithm, since a hand sometimes errs by far.
const WORST_LENGTH: f32 = 8.0;
/// A length counts as no less, so that it has a logarithm.
const LEAST_LENGTH: f32 = 0.1;
/// The price of a letter, a figure, another sign, and marks that are none.
const PRICES: [f32; 4] = [2.6, 3.6, 5.0, 9.0];
/// Readings are dropped that cost this much more than the best, and all but this many.
const BEAM: (f32, usize) = (14.0, 64);
/// Readings that wait for a later mark are pruned already when there are this many, which bounds the memory.
const CROWDED: usize = 1024;
/// No more evidence than this is overruled in one element or one space.
const MOST_OVERRULED: f32 = 24.0;
/// A character's marks are its bits under a leading one. This stands for marks that open no character.
const NO_CODE: u16 = 0;
const EMPTY: u16 = 1;

/// For each code that opens a character, its price as a whole one.
static CODES: LazyLock<Vec<Option<f32>>> = LazyLock::new(|| {
    let mut codes = vec![None; 2 << morse::SOS.len()];
    for (name, marks) in morse::characters() {
        let mut code = usize::from(EMPTY);
        for mark in marks.chars() {
            code = 2 * code + usize::from(mark == '-');
            codes[code].get_or_insert(PRICES[3]);
        }
        let class = [u8::is_ascii_uppercase, u8::is_ascii_digit].iter().position(|is| is(&name.as_bytes()[0]));
        codes[code] = Some(PRICES[class.unwrap_or(2)]);
    }
    codes
});

/// How a station keys.
#[derive(Clone, Copy, Debug)]
pub struct Fist {
    /// The deviation of a length's logarithm, and of an edge.
    pub scatter: f32,
    pub jitter: f32,
    /// What every mark has gained from the space after it.
    pub weight: f32,
    /// In dots.
    pub dash: f32,
    /// Its dot, if that is known.
    pub dot: Option<f32>,
}

impl Fist {
    const USUAL: Self = Self { scatter: 0.18, jitter: 0.5, weight: 0.0, dash: DASH as f32, dot: None };

    /// Before anything is read: where the marks are plain, the shorter of them are dots, and so are the shorter spaces.
    pub fn of(marks: &[Mark]) -> Self {
        /// The quantile of the shorter ones.
        const SHORTER: f64 = 0.2;
        /// It takes this many plain marks, and over this many tenths of all.
        const FEWEST: usize = 20;
        const PLAIN_TENTHS: usize = 9;
        /// From this share of a dash to a dot, the longer of the two is no dot but a dash or a letter space.
        const NEARLY_A_DASH: f64 = 0.95;
        let plain = marks.iter().filter(|mark| mark.is_plain()).count();
        let dot = quantile(marks.iter().filter(|mark| mark.is_plain()).map(|mark| mark.end - mark.start), SHORTER);
        let space = quantile(marks.windows(2).map(|pair| pair[1].start - pair[0].end), SHORTER);
        let is_known = plain >= FEWEST
            && 10 * plain > PLAIN_TENTHS * marks.len()
            && dot.max(space) < NEARLY_A_DASH * DASH * dot.min(space);
        Self { weight: if is_known { (dot - space) as f32 / 2.0 } else { 0.0 }, ..Self::USUAL }
    }

    fn cost(&self, length: f32, due: f32) -> f32 {
        let squared =
            (length.max(LEAST_LENGTH) / due).ln().powi(2) / (self.scatter.powi(2) + (self.jitter / due).powi(2)) / 2.0;
        if squared < WORST_LENGTH { squared } else { WORST_LENGTH * (1.0 + (squared / WORST_LENGTH).ln()) }
    }

    /// Of a space that ends a letter.
    fn parting(&self, length: f32, dot: f32) -> f32 {
        let letter = self.cost(length, LETTER_SPACE as f32 * dot);
        if length < LETTER_SPACE as f32 * dot {
            letter
        } else {
            letter.min(WORD + self.cost(length, WORD_SPACE as f32 * dot)).min(PAUSE)
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Dot,
    Dash,
    Carrier,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub span: Range<f64>,
    pub kind: Kind,
    pub opens_letter: bool,
    pub dot: f32,
    /// For it, less that against it and against the space before it.
    pub evidence: f32,
}

/// A reading up to the start or the end of a mark.
#[derive(Clone, Copy)]
struct Path {
    cost: f32,
    code: u16,
    speed: u8,
    /// At an end, what ended.
    kind: Kind,
    /// The mark and the place among its paths that this came from.
    from: Option<(u32, u8)>,
}

fn dot_of(speed: u8) -> f32 {
    static ALL: LazyLock<Vec<f32>> =
        LazyLock::new(|| (0..=DOTS.1).map(|step| DOTS.0 * DOTS.2.powi(step as i32)).collect());
    ALL[usize::from(speed)]
}

fn price(code: u16) -> f32 {
    if code == EMPTY { 0.0 } else { CODES[usize::from(code)].unwrap_or(PRICES[3]) }
}

fn extended(code: u16, is_dash: bool) -> u16 {
    let next = 2 * code + u16::from(is_dash);
    if code != NO_CODE && matches!(CODES.get(usize::from(next)), Some(Some(_))) { next } else { NO_CODE }
}

/// Keeps the best path in each state, cheapest first.
fn prune(paths: &mut Vec<Path>) {
    let best = paths.iter().map(|path| path.cost).fold(f32::MAX, f32::min);
    paths.retain(|path| path.cost < best + BEAM.0);
    paths.sort_unstable_by(|a, b| (a.code, a.speed).cmp(&(b.code, b.speed)).then(a.cost.total_cmp(&b.cost)));
    paths.dedup_by_key(|path| (path.code, path.speed));
    paths.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    paths.truncate(BEAM.1);
    paths.shrink_to_fit();
}

/// A cost for each speed, worked out when it is first needed.
fn by_speed(cost: impl Fn(f32) -> [f32; 2]) -> impl FnMut(u8) -> [f32; 2] {
    let mut known = [None; DOTS.1 + 1];
    move |speed| *known[usize::from(speed)].get_or_insert_with(|| cost(dot_of(speed)))
}

fn any_speed(path: Path) -> impl Iterator<Item = Path> {
    (0..=DOTS.1 as u8).map(move |speed| Path { speed, code: EMPTY, ..path })
}

struct Trellis<'a> {
    marks: &'a [Mark],
    fist: Fist,
    starts: Vec<Vec<Path>>,
    ends: Vec<Vec<Path>>,
}

impl Trellis<'_> {
    fn prune_starts(&mut self, mark: usize) {
        let is_near = |path: &Path, dot: f32| (dot / KNOWN_DOT..dot * KNOWN_DOT).contains(&dot_of(path.speed));
        self.starts[mark].retain(|path| self.fist.dot.is_none_or(|dot| is_near(path, dot)));
        prune(&mut self.starts[mark]);
    }

    /// From the start of a mark to its end, or to that of a later one.
    fn across_element(&mut self, first: usize) {
        let (fist, mut overruled) = (self.fist, 0.0);
        for last in first..self.marks.len() {
            let length = (self.marks[last].end - self.marks[first].start) as f32 - fist.weight;
            let mut costs = by_speed(|dot| [fist.cost(length, dot), fist.cost(length, fist.dash * dot)]);
            for (path, place) in self.starts[first].iter().zip(0..) {
                let (cost, from, [dot, dash]) = (path.cost + overruled, Some((first as u32, place)), costs(path.speed));
                for (kind, own) in [(Kind::Dot, dot), (Kind::Dash, dash)]
                    .into_iter()
                    .filter(|own| own.1 < dot.min(dash) + BEAM.0 / 2.0)
                {
                    self.ends[last].push(Path {
                        cost: cost + own,
                        code: extended(path.code, kind == Kind::Dash),
                        kind,
                        from,
                        ..*path
                    });
                }
                if path.code == EMPTY && length > CARRIER.1 * dot_of(path.speed) {
                    self.ends[last].push(Path { cost: cost + CARRIER.0, kind: Kind::Carrier, from, ..*path });
                }
            }
            if self.ends[last].len() > CROWDED {
                prune(&mut self.ends[last]);
            }
            overruled += self.marks[last].space_evidence;
            if overruled > MOST_OVERRULED {
                return;
            }
        }
    }

    /// From the end of a mark to the start of a later one.
    fn across_space(&mut self, last: usize) {
        let (fist, mut overruled) = (self.fist, 0.0);
        for next in last + 1..self.marks.len() {
            let length = (self.marks[next].start - self.marks[last].end) as f32 + fist.weight;
            let mut costs = by_speed(|dot| [fist.cost(length, dot), fist.parting(length, dot)]);
            let (out, mut best) = (&mut self.starts[next], None::<Path>);
            for (path, place) in self.ends[last].iter().zip(0..) {
                let (path, [inner, parting]) = (
                    Path { cost: path.cost + overruled, from: Some((last as u32, place)), ..*path },
                    costs(path.speed),
                );
                if path.kind != Kind::Carrier && inner < parting + BEAM.0 {
                    out.push(Path { cost: path.cost + inner, ..path });
                }
                let parted = Path { cost: path.cost + parting + price(path.code), code: EMPTY, ..path };
                let near = [path.speed.saturating_sub(1), (path.speed + 1).min(DOTS.1 as u8)];
                out.push(parted);
                out.extend(near.map(|speed| Path { speed, cost: parted.cost + SPEED_STEP, ..parted }));
                let is_word = length > (LETTER_SPACE * WORD_SPACE).sqrt() as f32 * dot_of(path.speed);
                best = best.filter(|best| !is_word || best.cost < parted.cost).or(is_word.then_some(parted));
            }
            out.extend(best.into_iter().flat_map(|best| any_speed(Path { cost: best.cost + SPEED_JUMP, ..best })));
            if out.len() > CROWDED {
                self.prune_starts(next);
            }
            overruled += self.marks[next].evidence;
            if overruled > MOST_OVERRULED {
                return;
            }
        }
    }

    /// The mark and the place of the path that is best with all later marks overruled.
    fn best_end(&self) -> Option<(u32, u8)> {
        let (mut best, mut overruled) = ((f32::MAX, None), 0.0);
        for (last, paths) in self.ends.iter().enumerate().rev() {
            for (path, place) in paths.iter().zip(0..) {
                let cost = path.cost + price(path.code) + overruled;
                best = if cost < best.0 { (cost, Some((last as u32, place))) } else { best };
            }
            overruled += self.marks[last].evidence;
        }
        best.1
    }
}

/// `usual_dot` settles what nothing else does, such as whether a lone mark is E or T.
pub fn likeliest(marks: &[Mark], fist: Fist, usual_dot: f32) -> Vec<Element> {
    /// The price of the first dot, for each squared logarithm that it lies from the usual one.
    const UNUSUAL_SPEED: f32 = 0.5;
    let mut trellis =
        Trellis { marks, fist, starts: vec![Vec::new(); marks.len()], ends: vec![Vec::new(); marks.len()] };
    let mut skipped = 0.0;
    for (at, mark) in marks.iter().enumerate() {
        if skipped < MOST_OVERRULED {
            let opening = any_speed(Path { cost: skipped, code: EMPTY, speed: 0, kind: Kind::Dot, from: None });
            let unusual = |path: &Path| UNUSUAL_SPEED * (dot_of(path.speed) / usual_dot).ln().powi(2);
            trellis.starts[at].extend(opening.map(|path| Path { cost: path.cost + unusual(&path), ..path }));
        }
        skipped += mark.evidence;
        trellis.prune_starts(at);
        trellis.across_element(at);
        prune(&mut trellis.ends[at]);
        trellis.across_space(at);
    }
    let (mut elements, mut link) = (Vec::new(), trellis.best_end());
    while let Some((last, place)) = link {
        let end = trellis.ends[last as usize][usize::from(place)];
        let Some((first, place)) = end.from else { break };
        let (start, own) = (trellis.starts[first as usize][usize::from(place)], &marks[first as usize..=last as usize]);
        let bridged: f32 = own[..own.len() - 1].iter().map(|mark| mark.space_evidence).sum();
        elements.push(Element {
            span: own[0].start..own[own.len() - 1].end,
            kind: end.kind,
            opens_letter: start.code == EMPTY,
            dot: dot_of(end.speed),
            evidence: own.iter().map(|mark| mark.evidence).sum::<f32>() - bridged,
        });
        link = start.from;
    }
    elements.reverse();
    elements
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::morse_marks;

    /// Plain marks, with a dot of eight cells.
    fn marks(text: &str) -> Vec<Mark> {
        let mark =
            |(from, to): (f64, f64)| Mark { start: 8.0 * from, end: 8.0 * to, evidence: 30.0, space_evidence: 30.0 };
        morse_marks(text).into_iter().map(mark).collect()
    }

    fn written(marks: &[Mark], usual_dot: f32) -> String {
        let signs = |own: &Element| [if own.opens_letter { " " } else { "" }, [".", "-", "="][own.kind as usize]];
        likeliest(marks, Fist::USUAL, usual_dot).iter().flat_map(signs).collect()
    }

    #[test]
    fn a_faint_break_is_bridged_and_a_faint_blip_left_out() {
        let mut marks = marks("CQ DE");
        let dash = marks[4];
        let pieces =
            [Mark { end: dash.start + 11.0, space_evidence: 1.0, ..dash }, Mark { start: dash.start + 13.0, ..dash }];
        let blip = Mark { start: dash.start - 13.0, end: dash.start - 11.0, evidence: 1.0, ..dash };
        marks.splice(4..5, [blip, pieces[0], pieces[1]]);
        assert_eq!(written(&marks, 8.0), " -.-. --.- -.. .");
    }

    #[test]
    fn only_a_lone_mark_is_read_by_the_usual_speed() {
        assert_eq!([written(&marks("T"), 8.0), written(&marks("T"), 24.0)], [" -", " ."]);
        assert_eq!(written(&marks("TEST"), 24.0), " - . ... -");
    }
}
