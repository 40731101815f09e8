//! A measured value with its uncertainty.

/// A measured value and how far off it may be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// Standard deviation of the random error.
    pub sigma: f64,
    /// A bound on the error that does not average out.
    pub slack: f64,
}

impl Estimate {
    pub fn new(value: f64, sigma: f64) -> Self {
        Self { value, sigma, slack: 0.0 }
    }

    pub fn exact(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    /// Anywhere from `least` to `most`.
    pub fn between(least: f64, most: f64) -> Self {
        Self::exact(f64::midpoint(least, most)).with_slack((most - least).abs() / 2.0)
    }

    pub fn with_slack(self, slack: f64) -> Self {
        Self { slack: self.slack + slack, ..self }
    }

    pub fn minus(self, other: Self) -> Self {
        Self { value: self.value - other.value, sigma: self.sigma.hypot(other.sigma), slack: self.slack + other.slack }
    }

    pub fn plus(self, other: Self) -> Self {
        self.minus(other.times(-1.0))
    }

    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, sigma: self.sigma * factor.abs(), slack: self.slack * factor.abs() }
    }

    pub fn over(self, divisor: Self) -> Self {
        let value = self.value / divisor.value;
        Self { value, ..self.minus(divisor.times(value)).times(1.0 / divisor.value) }
    }

    pub fn abs(self) -> Self {
        Self { value: self.value.abs(), ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_errors_add_in_power_and_bounds_add_outright() {
        let difference = Estimate::new(5.0, 0.3).with_slack(0.1).minus(Estimate::new(2.0, 0.4).with_slack(0.2));
        assert_eq!(difference.value, 3.0);
        assert!((difference.sigma - 0.5).abs() < 1e-12 && (difference.slack - 0.3).abs() < 1e-12);
    }

    #[test]
    fn a_ratio_is_as_unsure_as_its_divisor() {
        let ratio = Estimate::exact(6.0).over(Estimate::new(2.0, 0.02));
        assert!(ratio.value == 3.0 && (ratio.sigma - 0.03).abs() < 1e-12);
    }
}
