export const certificatesPage = () => null;
export const issuePage = () => null;
