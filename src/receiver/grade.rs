//! Grades somebody's receiver on a suite.

use super::suite::{Case, Due, Suite};
use crate::report::{Bounds, Check, Input, Measured, Report, Transmission, Verdict};
use crate::units::{Seconds, Unit};

/// What a receiver did with one case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Response {
    Triggered,
    Ignored,
    /// It triggered, but before or after its time.
    Mistimed,
    /// It triggered, but did not print what was sent.
    Misread,
    TimedOut(Seconds),
    Crashed,
    Skipped,
}

pub struct Answer {
    pub response: Response,
    /// Sentences that are shown if the response is wrong.
    pub words: Vec<String>,
}

fn check(case: &Case, Answer { response, words }: Answer) -> Check {
    let must_trigger = case.due != Due::Ignore;
    let (found, count) = match response {
        Response::Triggered => ("triggered".into(), Some(1.0)),
        Response::Ignored => ("did not trigger".into(), Some(0.0)),
        Response::Mistimed => ("triggered out of time".into(), None),
        Response::Misread => ("read it wrong".into(), None),
        Response::TimedOut(limit) => (format!("gave no answer in {limit}"), None),
        Response::Crashed => ("was killed by a signal".into(), None),
        Response::Skipped => ("was not tried".into(), None),
    };
    let due = f64::from(u8::from(must_trigger));
    let verdict = match response {
        Response::Skipped => Verdict::Inconclusive,
        _ if count == Some(due) => Verdict::Pass,
        _ => Verdict::Fail,
    };
    let duty = if must_trigger { "must trigger" } else { "must not trigger" };
    let finding = format!("On {}, the receiver {found}; it {duty} ({}).", case.about, case.clause);
    Check {
        id: case.name.clone(),
        clause: case.clause.clone(),
        unit: Unit::Count,
        limit: Bounds { min: Some(due), max: Some(due) },
        measured: count.map(|count| Measured { min: count, max: count }),
        uncertainty: 0.0,
        margin: None,
        worst_at: None,
        verdict,
        reason: (verdict != Verdict::Pass).then(|| [vec![finding], words].concat().join(" ")),
        advice: None,
        limit_text: duty.into(),
        found_text: Some(found),
    }
}

/// Asks `receive` about each case in turn. `name` is the receiver's.
pub fn grade<E>(
    suite: Suite,
    cases: &[Case],
    name: &str,
    mut receive: impl FnMut(&Case) -> Result<Answer, E>,
) -> Result<Report, E> {
    let mut checks = Vec::new();
    for case in cases {
        checks.push(check(case, receive(case)?));
    }
    let mut result = Transmission::new(suite.name(), 0.0, 0.0, checks);
    let passed = result.checks.iter().filter(|check| check.verdict == Verdict::Pass).count();
    result.notes.push(format!("{passed} of {} cases passed.", cases.len()));
    Ok(Report::of(Input::new(name, 0, 0), vec![result]))
}
