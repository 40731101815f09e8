//! Keys to sort by a floating-point figure.
//!
//! With `sort_by_cached_key`, all such sorts share one copy of the algorithm. `sort_by` would compile one for each.

/// Orders as [`f64::total_cmp`] does.
pub fn ascending(figure: impl Into<f64>) -> u64 {
    let bits = figure.into().to_bits();
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
}

pub fn descending(figure: impl Into<f64>) -> u64 {
    !ascending(figure)
}

/// Undoes [`ascending`].
pub fn figure_of(key: u64) -> f64 {
    f64::from_bits(if key >> 63 == 1 { key & !(1 << 63) } else { !key })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_order_as_their_figures_do() {
        let figures = [f64::NEG_INFINITY, -2.0, -1e-300, -0.0, 0.0, 1e-300, 0.5, 2.0, f64::INFINITY];
        assert!(figures.windows(2).all(|pair| ascending(pair[0]) < ascending(pair[1])));
        assert!(figures.windows(2).all(|pair| descending(pair[0]) > descending(pair[1])));
        assert!(figures.iter().all(|figure| figure_of(ascending(*figure)).to_bits() == figure.to_bits()));
    }
}
