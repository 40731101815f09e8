//! The report as JUnit XML: a suite for each transmission and a case for each check.

use quick_junit::{NonSuccessKind, Property, TestCase, TestCaseStatus, TestSuite};

use super::{Check, Report, Verdict, words};
use crate::text::one_line;

/// How a file that seatone wrote is told from others.
pub const MARK: &str = r#"<testsuites name="seatone""#;

fn not_passed(kind: NonSuccessKind, label: &str, message: &str) -> TestCaseStatus {
    let mut status = TestCaseStatus::non_success(kind);
    status.set_type(label).set_message(one_line(message));
    status
}

/// An inconclusive check is an error, not a skip: a build must not go green on it.
fn case(check: &Check, class: &str) -> TestCase {
    let reason = check.reason.as_deref().unwrap_or_default();
    let status = match check.verdict {
        Verdict::Pass => TestCaseStatus::success(),
        Verdict::Inconclusive => not_passed(NonSuccessKind::Error, "inconclusive", reason),
        Verdict::Fail => not_passed(NonSuccessKind::Failure, "fail", reason),
    };
    let (found, uncertainty) = words::measured(check);
    let mut case = TestCase::new(one_line(&check.id), status);
    case.set_classname(class).set_system_out(one_line(&format!(
        "{}: limit {}, measured {found} {uncertainty}",
        check.clause, check.limit_text
    )));
    case
}

pub fn render(report: &Report) -> String {
    let mut suites = Vec::new();
    for (input, results) in report.by_file() {
        let path = one_line(&input.path);
        if results.is_empty() {
            let (name, status) = match &input.error {
                Some(error) => ("readable", not_passed(NonSuccessKind::Error, "unreadable", error)),
                None => ("signal-found", not_passed(NonSuccessKind::Failure, "fail", &words::nothing_found(input))),
            };
            let mut suite = TestSuite::new(&path);
            suite.add_test_case(TestCase::new(name, status));
            suites.push(suite);
        }
        for result in results {
            let name = format!("{path}: {} at {}", one_line(&result.profile), result.notation().show(result.start));
            let mut suite = TestSuite::new(&name);
            suite.add_test_cases(result.checks.iter().map(|check| case(check, &name)));
            suites.push(suite);
        }
    }
    document(suites, &report.notes)
}

/// One suite of cases that are no measurements. Each has a name, and how it has failed or could not be tried.
pub fn of_cases<'a>(name: &str, cases: impl Iterator<Item = (&'a str, Result<Option<String>, String>)>) -> String {
    let mut suite = TestSuite::new(one_line(name));
    for (name, outcome) in cases {
        let status = match outcome {
            Ok(None) => TestCaseStatus::success(),
            Ok(Some(failure)) => not_passed(NonSuccessKind::Failure, "fail", &failure),
            Err(error) => not_passed(NonSuccessKind::Error, "error", &error),
        };
        suite.add_test_case(TestCase::new(one_line(name), status));
    }
    document(vec![suite], &[])
}

fn document(suites: Vec<TestSuite>, notes: &[(String, String)]) -> String {
    let mut junit = quick_junit::Report::new("seatone");
    for mut suite in suites {
        suite.add_properties(notes.iter().map(|(name, note)| Property::new(one_line(name), one_line(note))));
        junit.add_test_suite(suite);
    }
    junit.to_string().expect("XML is written to memory")
}
