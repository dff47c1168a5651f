export const DATABASE_NAME = "deeptile";
