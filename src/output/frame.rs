//! What a run hands over to be saved or drawn.

/// The nodes on which fields are given.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// Up to three; none for a system of ODEs.
    pub axes: Vec<MeshAxis>,
    pub time_name: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MeshAxis {
    pub name: String,
    /// Ascending and uniform; at least one.
    pub coordinates: Vec<f64>,
    pub spacing: f64,
}

/// The solution at one time. All frames of a series hold the same names in the same order.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub time: f64,
    pub fields: Vec<FieldValues>,
    pub scalars: Vec<Scalar>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FieldValues {
    pub name: String,
    /// One for each node, the first axis fastest.
    pub values: Vec<f64>,
    /// Drawn beside curves, with gaps where it is not finite. Result files leave it out.
    pub exact: Option<Vec<f64>>,
}

/// An observed value.
#[derive(Clone, Debug, PartialEq)]
pub struct Scalar {
    pub name: String,
    pub value: f64,
}

impl Mesh {
    /// The number of nodes along each axis.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.coordinates.len()).collect()
    }

    pub fn nodes(&self) -> usize {
        self.shape().iter().product()
    }
}

impl Frame {
    /// The names of the fields, then those of the scalars.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let fields = self.fields.iter().map(|field| field.name.as_str());
        fields.chain(self.scalars.iter().map(|scalar| scalar.name.as_str()))
    }
}
