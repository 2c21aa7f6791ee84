//! The proof behind a sum-of-squares constraint.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use faer::Mat;
use sdp_linalg::sort;
use sdp_linalg::vector::{dot, largest};

use super::Solution;
use crate::Result;
use crate::language::expr::shape::Poly;
use crate::language::expr::{Expr, Polynomial};
use crate::language::grid::{Dims, Grid, Variable};
use crate::language::mistake::{Checked, Mistake};
use crate::language::model::SosConstraint;
use crate::language::polynomial::{Monomial, Numeric, Region, Ring};
use crate::language::sos::{Condition, Grams};

/// The most squares that one sum prints.
const MOST_PRINTED: usize = 12;

/// A square below this share of the polynomial is the solver's noise.
const NOISE: f64 = 1e-7;

/// One block zᵀ Q z of a sum of squares.
#[derive(Clone, Debug)]
pub struct GramBlock {
    basis: Vec<Polynomial>,
    matrix: Mat<f64>,
}

impl GramBlock {
    /// The monomials z.
    pub fn basis(&self) -> &[Polynomial] {
        &self.basis
    }

    /// The semidefinite matrix Q.
    pub fn matrix(&self) -> &Mat<f64> {
        &self.matrix
    }
}

/// A sum of squares, by its Gram matrices and by the squares themselves.
#[derive(Clone, Debug, Default)]
pub struct SumOfSquares {
    blocks: Vec<GramBlock>,
    basis: Vec<Polynomial>,
    squares: Vec<Polynomial>,
    /// Their sum, multiplied out.
    total: Numeric,
    text: String,
}

impl SumOfSquares {
    /// Each Gram matrix is scaled by its monomials' sizes in the `region` before it is factored, so that all its entries keep their
    /// digits. A square below `noise` in that scaling is not printed.
    fn new(grams: &Grams, ring: Ring, region: &Region, noise: f64, solution: &Solution) -> Checked<Self> {
        let each = |monomials: &[Monomial]| {
            monomials
                .iter()
                .map(|one| Polynomial::from_numeric(&Numeric(vec![(one.clone(), 1.0)]), ring))
                .collect()
        };
        let (mut blocks, mut squares, mut total) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (basis, gram) in grams {
            let (n, values) = (basis.len(), solution.evaluate(&grid_of(*gram)?)?);
            let sizes: Vec<f64> = basis.iter().map(|monomial| region.size_of(monomial)).collect();
            let scaled = Mat::from_fn(n, n, |i, j| values[(i, j)].re * sizes[i] * sizes[j]);
            let (weights, vectors) = sdp_linalg::dense::eigenpairs(scaled.as_ref())
                .ok_or_else(|| Mistake::new("the Gram matrix is not finite"))?;
            let roots = Mat::from_fn(n, n, |k, i| weights[k].max(0.0).sqrt() * vectors[(i, k)] / sizes[i]);
            for k in (0..n).filter(|&k| weights[k] > 0.0) {
                squares.push((
                    weights[k],
                    Numeric(basis.iter().cloned().zip(roots.row(k).iter().copied()).collect()),
                ));
            }
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                *total.entry(basis[i].times(&basis[j])).or_insert(0.0) +=
                    dot(roots.col_as_slice(i), roots.col_as_slice(j));
            }
            blocks
                .push(GramBlock { basis: each(basis), matrix: Mat::from_fn(n, n, |i, j| values[(i, j)].re) });
        }
        sort::by(&mut squares, |a, b| b.0.total_cmp(&a.0));
        let mut union: Vec<Monomial> = grams.iter().flat_map(|(basis, _)| basis).cloned().collect();
        sort::ascending(&mut union);
        union.dedup();

        let telling = squares.iter().filter(|square| square.0 > noise.max(NOISE * squares[0].0)).count();
        let printed = squares.iter().take(telling.min(MOST_PRINTED));
        let mut terms: Vec<String> =
            printed.map(|(_, root)| format!("({})^2", root.rounded_text(ring, 4, Some(region)))).collect();
        terms.extend((telling > MOST_PRINTED).then(|| format!("{} more squares", telling - MOST_PRINTED)));
        Ok(Self {
            blocks,
            basis: each(&union),
            squares: squares.iter().map(|(_, root)| Polynomial::from_numeric(root, ring)).collect(),
            total: Numeric(total.into_iter().collect()),
            text: terms.join("\n    + "),
        })
    }

    /// The monomials of all blocks, by rising degree.
    pub fn basis(&self) -> &[Polynomial] {
        &self.basis
    }

    /// The blocks, which sign symmetries, or the cliques of a sparse claim, keep apart.
    pub fn blocks(&self) -> &[GramBlock] {
        &self.blocks
    }

    /// The polynomials whose squares add up to it, the largest first.
    pub fn squares(&self) -> &[Polynomial] {
        &self.squares
    }
}

impl fmt::Display for SumOfSquares {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.text.is_empty() { "0" } else { &self.text })
    }
}

/// One term σ g or λ h of a certificate on a set.
#[derive(Clone, Debug)]
pub struct Multiplier {
    condition: Polynomial,
    polynomial: Polynomial,
    squares: Option<SumOfSquares>,
}

impl Multiplier {
    /// The g of `g >= 0`, or the h of `h == 0`.
    pub fn condition(&self) -> &Polynomial {
        &self.condition
    }

    /// What multiplies it.
    pub fn polynomial(&self) -> &Polynomial {
        &self.polynomial
    }

    /// That polynomial as a sum of squares, if the condition is an inequality.
    pub fn sum_of_squares(&self) -> Option<&SumOfSquares> {
        self.squares.as_ref()
    }
}

/// The identity p = σ₀ + Σ σᵢ gᵢ + Σ λⱼ hⱼ at a solution. It dereferences to σ₀.
///
/// For a matrix M, p is ξᵀMξ in the further indeterminates `ξ[0]`, `ξ[1]` and so on.
#[derive(Clone, Debug)]
pub struct Certificate {
    polynomial: Polynomial,
    squares: SumOfSquares,
    multipliers: Vec<Multiplier>,
    products: Vec<Multiplier>,
    residual: f64,
    text: String,
}

impl Certificate {
    /// p, with the solution's values in its coefficients.
    pub fn polynomial(&self) -> &Polynomial {
        &self.polynomial
    }

    /// One for each polynomial of the set, in the order given.
    pub fn multipliers(&self) -> &[Multiplier] {
        &self.multipliers
    }

    /// The further terms σ g, where g is a product of linear conditions.
    pub fn products(&self) -> &[Multiplier] {
        &self.products
    }

    /// The largest coefficient of p less the right side, which is multiplied out from the squares.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}

impl std::ops::Deref for Certificate {
    type Target = SumOfSquares;

    fn deref(&self) -> &SumOfSquares {
        &self.squares
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\nto within {:.1e} in each coefficient", self.text, self.residual)
    }
}

impl Solution {
    /// The proof of a sum-of-squares constraint.
    ///
    /// For a constraint of another model it is empty, with a NaN residual.
    /// [`try_certificate`](Self::try_certificate) says why.
    pub fn certificate(&self, constraint: SosConstraint) -> Certificate {
        self.prove(constraint).unwrap_or_else(|mistake| Certificate {
            polynomial: Expr::<Poly>::build(|| Err(mistake)),
            squares: SumOfSquares::default(),
            multipliers: Vec::new(),
            products: Vec::new(),
            residual: f64::NAN,
            text: "no certificate".into(),
        })
    }

    /// [`certificate`](Self::certificate), with an error in place of an empty one.
    #[track_caller]
    pub fn try_certificate(&self, constraint: SosConstraint) -> Result<Certificate> {
        match self.prove(constraint) {
            Ok(certificate) => Ok(certificate),
            Err(mistake) => Err(mistake.into_error()),
        }
    }

    fn prove(&self, constraint: SosConstraint) -> Checked<Certificate> {
        let identity = self.identity(constraint.0)?;
        let ring = identity.ring;
        let (region, numeric) = (self.region(identity)?, self.numeric(&identity.polynomial)?);
        let size = |polynomial: &Numeric| region.scaled(polynomial).largest_coefficient();
        let print = |polynomial: &Numeric, digits: i32| polynomial.rounded_text(ring, digits, Some(&region));
        let noise = NOISE * size(&numeric);
        let squares = SumOfSquares::new(&identity.squares, ring, &region, noise, self)?;
        let polynomial = Polynomial::from_numeric(&numeric, ring);
        let mut text = format!("{}\n    = {squares}", print(&numeric, 6));
        let (mut rest, mut multipliers): (HashMap<Monomial, f64>, _) =
            (numeric.0.iter().cloned().collect(), Vec::new());
        let mut subtract = |a: &Numeric, b: &Numeric| {
            for ((first, own), (second, other)) in a.0.iter().flat_map(|a| b.0.iter().map(move |b| (a, b))) {
                *rest.entry(first.times(second)).or_insert(0.0) -= own * other;
            }
        };
        subtract(&squares.total, &Numeric(vec![(Monomial::default(), 1.0)]));
        let products = identity.products.iter().map(|(g, grams)| Condition::Nonneg(g.clone(), grams.clone()));
        for (k, condition) in identity.conditions.iter().cloned().chain(products).enumerate() {
            let (condition, multiplier, squares) = match &condition {
                Condition::Zero(h, multiplier) => (h, self.numeric(multiplier)?, None),
                Condition::Nonneg(g, grams) => {
                    let squares = SumOfSquares::new(grams, ring, &region, noise / size(g), self)?;
                    (g, squares.total.clone(), Some(squares))
                }
            };
            let factor = squares
                .as_ref()
                .map_or_else(|| print(&multiplier, 4), |squares| squares.to_string().replace('\n', "\n    "));
            if k < identity.conditions.len() || factor != "0" {
                text += &format!("\n    + ({}) * ({factor})", print(condition, 6));
            }
            subtract(&multiplier, condition);
            let [condition, polynomial] =
                [condition, &multiplier].map(|numeric| Polynomial::from_numeric(numeric, ring));

            multipliers.push(Multiplier { condition, polynomial, squares });
        }
        let residual = largest(rest.into_values());
        let products = multipliers.split_off(identity.conditions.len());
        Ok(Certificate { polynomial, squares, multipliers, products, residual, text })
    }
}

/// The grid of a Gram matrix.
fn grid_of(gram: Variable) -> Checked<Grid> {
    Ok(Grid { whole: Some(gram), ..Grid::zero(Dims::new(gram.rows as usize, gram.cols as usize)?) })
}
