//! The language's functions and kinds of variable, and what to suggest for a word that is neither.

/// Declares an enum whose variants each have a name and a usage.
macro_rules! words {
    ($type:ident: $($variant:ident $name:literal $usage:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $type { $($variant),* }

        impl $type {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// How to write it, for messages.
            pub fn usage(self) -> &'static str {
                match self { $(Self::$variant => $usage),* }
            }

            pub fn from_name(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|known| known.name() == word)
            }

            /// The likest word, and how alike it is, from 0 to 1.
            pub fn nearest(word: &str) -> (Self, f64) {
                let scored = Self::ALL.iter().map(|&known| (known, likeness(word, known.name())));
                scored.fold((Self::ALL[0], 0.0), |best, next| if next.1 > best.1 { next } else { best })
            }
        }
    };
}

fn likeness(word: &str, known: &str) -> f64 {
    let word = word.to_lowercase();
    0.5 * (strsim::normalized_damerau_levenshtein(&word, known) + strsim::jaro_winkler(&word, known))
}

words! { KindName:
    Real "real" "`real`",
    Nonneg "nonneg" "`nonneg` or `nonneg(n)`",
    Vector "vector" "`vector(n)`",
    Matrix "matrix" "`matrix(rows, cols)`",
    Symmetric "symmetric" "`symmetric(n)`",
    Psd "psd" "`psd(n)`",
    Dd "dd" "`dd(n)`",
    Sdd "sdd" "`sdd(n)`",
    Hermitian "hermitian" "`hermitian(n)`",
    HermitianPsd "hermitian_psd" "`hermitian_psd(n)`",
    Poly "poly" "`poly(degree)` or `poly(degree, [x, y])`",
}

impl KindName {
    pub fn takes(self, sizes: usize) -> bool {
        match self {
            Self::Real => sizes == 0,
            Self::Nonneg => sizes <= 1,
            Self::Matrix => sizes == 2,
            Self::Poly => (1..=2).contains(&sizes),
            _ => sizes == 1,
        }
    }

    pub fn is_complex(self) -> bool {
        matches!(self, Self::Hermitian | Self::HermitianPsd)
    }
}

words! { Function:
    Sum "sum" "`sum(x)` or `sum(e for i in range)`",
    Trace "trace" "`trace(X)`",
    Dot "dot" "`dot(a, b)`",
    Diag "diag" "`diag(X)`",
    DiagMatrix "diag_matrix" "`diag_matrix(v)`",
    Identity "identity" "`identity(n)`",
    Ones "ones" "`ones(n)` or `ones(rows, cols)`",
    Zeros "zeros" "`zeros(n)` or `zeros(rows, cols)`",
    Kron "kron" "`kron(A, B)`",
    Hadamard "hadamard" "`hadamard(A, B)`",
    PartialTrace "partial_trace" "`partial_trace(X, sizes, subsystem)`",
    PartialTranspose "partial_transpose" "`partial_transpose(X, sizes, subsystem)`",
    Real "real" "`real(z)`",
    Imag "imag" "`imag(z)`",
    Diff "diff" "`diff(p, x)`",
    Eval "eval" "`eval(p, point)`",
    Abs "abs" "`abs(x)`",
    Max "max" "`max(x)` or `max(a, b, …)`",
    Min "min" "`min(x)` or `min(a, b, …)`",
    Norm "norm" "`norm(x)`; the other norms are `norm1`, `norm_inf`, `sigma_max` and `nuclear_norm`",
    Norm1 "norm1" "`norm1(x)`",
    NormInf "norm_inf" "`norm_inf(x)`",
    SumSquares "sum_squares" "`sum_squares(x)`",
    QuadForm "quad_form" "`quad_form(x, P)`",
    LambdaMax "lambda_max" "`lambda_max(X)`",
    LambdaMin "lambda_min" "`lambda_min(X)`",
    SumLargestEigenvalues "sum_largest_eigenvalues" "`sum_largest_eigenvalues(X, k)`",
    SigmaMax "sigma_max" "`sigma_max(X)`",
    NuclearNorm "nuclear_norm" "`nuclear_norm(X)`",
    MatrixFrac "matrix_frac" "`matrix_frac(x, P)`",
    TraceInverse "trace_inverse" "`trace_inverse(X)`",
    GeoMean "geo_mean" "`geo_mean(x)`",
    RootDet "root_det" "`root_det(X)`",
}

impl Function {
    pub fn takes(self, arguments: usize) -> bool {
        match self {
            Self::Max | Self::Min => arguments >= 1,
            Self::Ones | Self::Zeros => (1..=2).contains(&arguments),
            Self::Dot
            | Self::Diff
            | Self::Eval
            | Self::Kron
            | Self::Hadamard
            | Self::QuadForm
            | Self::MatrixFrac
            | Self::SumLargestEigenvalues => arguments == 2,
            Self::PartialTrace | Self::PartialTranspose => arguments == 3,
            _ => arguments == 1,
        }
    }

    /// Whether the argument at `position` is plain Rust, such as a size.
    pub fn takes_rust_at(self, position: usize) -> bool {
        match self {
            Self::Identity | Self::Ones | Self::Zeros => true,
            Self::PartialTrace | Self::PartialTranspose | Self::SumLargestEigenvalues => position > 0,
            _ => false,
        }
    }
}

/// What to write for a function that people know from other tools.
fn translation(word: &str) -> Option<&'static str> {
    Some(match word {
        "tr" => "write `trace`",
        "transpose" => "write `X.t()`",
        "differentiate" | "derivative" | "grad" => "write `diff(p, x)`",
        "inner" => "write `dot`",
        "multiply" => "write `hadamard`",
        "square" | "sumsqr" => "write `sum_squares`",
        "norm2" | "norm_fro" => "write `norm`",
        "eigmax" => "write `lambda_max`",
        "eigmin" => "write `lambda_min`",
        "pos" => "write `max(x, 0)`",
        "maximum" => "write `max(a, b)`",
        "minimum" => "write `min(a, b)`",
        "det" | "logdet" | "log_det" => "write `root_det`, which has the same maximisers",
        "sqrt" => "write `geo_mean([x, 1])`",
        "inv" | "inverse" => "write `matrix_frac(x, P)` or `trace_inverse(P)`",
        "bmat" | "hstack" | "vstack" => "write a block literal, as in `[[A, B], [C, D]]`",
        "exp" | "log" | "ln" => "semidefinite programs can't express it",
        _ => return None,
    })
}

/// The message for a call of `word`, which is not a function of the language.
pub fn unknown_function(word: &str) -> String {
    let advice = translation(word)
        .map_or_else(|| format!("the nearest is `{}`", Function::nearest(word).0.name()), String::from);
    format!("there is no function `{word}` in a model; {advice}")
}

/// Whether a call of `word` is more likely a slip than a Rust function. A Rust function is seldom
/// given an unknown, and short names are alike by chance.
pub fn is_likely_slip(word: &str, has_unknowns: bool) -> bool {
    let likeness = Function::nearest(word).1;
    if has_unknowns {
        translation(word).is_some() || likeness >= 0.78
    } else {
        word.len() >= 5 && likeness >= 0.9
    }
}
