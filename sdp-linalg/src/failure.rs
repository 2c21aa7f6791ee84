//! Why a kernel can't do its work.

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// The memory for `purpose` is not there.
    NoRoom { purpose: String, bytes: f64 },
    /// The numbers overflow.
    Overflow,
    /// The [alarm](crate::alarm) has rung, or would before the work ended.
    OutOfTime,
}
