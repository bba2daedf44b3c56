//! The numbering of the packages of a submission.

/// Says that a package is part `number` of `count`. Both count from 1.
#[derive(Clone, Copy)]
pub struct PartNumber {
    pub number: usize,
    pub count: usize,
}

impl PartNumber {
    /// Returns the identifier of this part of the submission `base`, such as `KB-1_02`. The number
    /// is padded so that the parts sort in order, and a sole part gets no number.
    pub fn identifier(self, base: &str) -> String {
        if self.count == 1 {
            return base.to_owned();
        }
        let digits = self.count.to_string().len();
        format!("{base}_{:0digits$}", self.number)
    }
}
