//! The measures of a DSC call.

use super::readings::{FADED_OUT, tone, wrong_characters};
use crate::analysis::fsk::{Call, Message};
use crate::code::{Named, dsc};
use crate::recognition::measure::{CUT_OFF, Fault, Measure, Measures, NOISY, Reading, Said, Standing};

pub fn measure_call(call: &Call, message: &Message, found: &mut Measures) -> Said {
    let read =
        dsc::Call::read(&call.symbols, &call.expansion, if call.is_fast { dsc::Band::Vhf } else { dsc::Band::MfHf });
    let standing = if call.ecc_ok || call.is_sure { Standing::Solid } else { Standing::Doubtful(NOISY) };
    let fault = |what: String| Fault { at: message.start, what, standing };
    let (body, sent) = call.symbols.split_at(call.symbols.len() - 1);
    let bad_check = match dsc::error_check(body) {
        due if due != sent[0] => format!("the error check is {}, where the call gives {due}", sent[0]),
        _ => "the error check cannot be confirmed".into(),
    };
    let dots = Reading::new(
        call.dots,
        message.start,
        0,
        if call.is_cut { Standing::Doubtful(CUT_OFF) } else { Standing::Solid },
    );
    // Symbols that the error check has not confirmed may only look right.
    let unconfirmed = (standing != Standing::Solid).then(|| fault("the call cannot be read for sure".into()));
    let broken_off = call.breaks_off.then(|| Fault {
        at: message.end,
        what: "the call breaks off".into(),
        standing: Standing::Doubtful(FADED_OUT),
    });
    let bad_expansion = call.bad_expansion.map(|is_sent_so| Fault {
        at: message.end,
        what: "the expansion's error check is wrong".into(),
        standing: if is_sent_so { Standing::Solid } else { Standing::Doubtful(NOISY) },
    });
    let bad_check = (!call.ecc_ok).then(|| fault(bad_check)).or(bad_expansion);
    found.notes.extend(read.notes.iter().filter(|_| standing == Standing::Solid).cloned());
    found.all.extend([
        tone("y-frequency", "the Y tone is at", message, |tones| tones.y),
        tone("b-frequency", "the B tone is at", message, |tones| tones.b),
        Measure {
            is_long: read.long_dots().1 && standing == Standing::Solid,
            ..Measure::values("dot-pattern", "the count of bits in the dot pattern is", [dots])
        },
        Measure::form("phasing", "", wrong_characters(call.phasing, "phasing character", call.is_cut)),
        Measure::form(
            "format",
            "",
            broken_off.into_iter().chain(read.faults.iter().cloned().map(fault)).chain(unconfirmed),
        ),
        Measure::form("copies", "", wrong_characters(call.copies, "character", false)),
        Measure::form("ecc", if bad_check.is_none() { "good" } else { "bad" }, bad_check),
    ]);
    let (text, mut named, nmea) = match (call.ecc_ok, call.bad_expansion) {
        (false, _) => (format!("BAD ERROR CHECK, do not trust: {read}"), Named::default(), String::new()),
        (true, Some(_)) => {
            (format!("{read}; its expansion has a BAD ERROR CHECK and is left out"), read.named(), read.nmea())
        }
        (true, None) => (read.to_string(), read.named(), read.nmea()),
    };
    named.put("expansion_ok", call.bad_expansion.map(|_| false).or((!call.expansion.is_empty()).then_some(true)));
    Said {
        kind: "dsc",
        text,
        symbols: Some(call.symbols.clone()),
        ecc_ok: Some(call.ecc_ok),
        named,
        nmea,
        ..Said::default()
    }
}
